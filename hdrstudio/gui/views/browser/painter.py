"""How a row of the browser is drawn."""

from __future__ import annotations

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter

from hdrstudio.gui.views import theme
from hdrstudio.gui.views.browser.rows import Row

_PADDING, _GAP, _SIGN_PX = 6, 8, 15
_FRAME_THUMBNAIL, _STACK_THUMBNAIL = QSize(66, 50), QSize(60, 45)
_INDENT = 14


def row_height(font: QFont, *, is_stack: bool) -> int:
    lines, thumbnail = (2, _STACK_THUMBNAIL) if is_stack else (3, _FRAME_THUMBNAIL)
    return max(thumbnail.height(), lines * QFontMetrics(font).height()) + 2 * _PADDING


def text_left(*, is_stack: bool) -> int:
    return _INDENT + _GAP + (_STACK_THUMBNAIL.width() + 6 if is_stack else _FRAME_THUMBNAIL.width())


def paint_row(
    painter: QPainter, rect: QRect, row: Row, image: QImage, *, is_stack: bool, is_open: bool
) -> None:
    inner = rect.adjusted(_INDENT + 6 * is_stack, _PADDING, -_GAP, -_PADDING)
    if is_stack:
        painter.fillRect(rect.adjusted(0, 0, 0, 1 - rect.height()), QColor("#1c1c1c"))
        arrow = QRect(rect.left() + 5, rect.center().y() - 5, 10, 10)
        theme.icon("down" if is_open else "right").paint(painter, arrow)
    painter.setOpacity(0.5 if row.dimmed else 1)
    box = QRect(inner.topLeft(), _STACK_THUMBNAIL if is_stack else _FRAME_THUMBNAIL)
    box.moveTop(rect.top() + (rect.height() - box.height()) // 2)
    painter.fillRect(box, theme.WELL)
    if not image.isNull():
        target = QRectF(
            box.topLeft(), image.size().scaled(box.size(), Qt.AspectRatioMode.KeepAspectRatio)
        )
        target.moveCenter(QRectF(box).center())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(target, image)
    font, height = painter.font(), painter.fontMetrics().height()
    top = inner.top() + (inner.height() - height * (len(row.lines) + 1)) // 2
    line = QRect(box.right() + _GAP, top, inner.right() - box.right() - _GAP, height)
    tag_width = painter.fontMetrics().horizontalAdvance(f" {row.tag}") if row.tag else 0
    painter.setPen(theme.TEXT)
    painter.drawText(line, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, row.tag)
    bold = QFont(font)
    bold.setWeight(QFont.Weight.DemiBold if is_stack else font.weight())
    painter.setFont(bold)
    _write(painter, line.adjusted(0, 0, -tag_width, 0), row.title, Qt.TextElideMode.ElideMiddle)
    small = QFont(font)
    small.setPointSizeF(font.pointSizeF() * 0.92)
    painter.setFont(small)
    painter.setPen(theme.MUTED)
    for number, text in enumerate(row.lines, 1):
        line.translate(0, height)
        if row.sign and number == len(row.lines):
            sign = QRect(line.left(), line.center().y() - _SIGN_PX // 2 + 1, _SIGN_PX, _SIGN_PX)
            theme.icon(row.sign).paint(painter, sign)
            line.setLeft(sign.right() + 5)
        _write(painter, line, text, Qt.TextElideMode.ElideRight)


def _write(painter: QPainter, rect: QRect, text: str, elide: Qt.TextElideMode) -> None:
    shown = painter.fontMetrics().elidedText(text, elide, rect.width())
    painter.drawText(rect, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, shown)
