"""What is drawn over the picture: painted areas, the wipe's handle and captions."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF, QTransform
from PySide6.QtWidgets import QWidget

from hdrstudio.core.masks import Area, Box
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views import theme

_MEANINGS = {"ignore": QColor("#ff3b4a"), "use": QColor("#35e08a"), "erase": None}
_WIPE_HANDLE_RADIUS = 13


def source_colour(frame: int | None) -> QColor | None:
    return None if frame is None else QColor.fromHsv((200 + 137 * frame) % 360, 210, 255)


def painted_areas(session: Session, unfinished: Area | None) -> list[tuple[Area, QColor | None]]:
    """Shown while the brush is in hand; no colour erases."""
    stack, view = session.stack, session.view
    if stack is None or view.tool != "brush":
        return []
    if view.mode == "hdr":
        areas = [(mark.area, source_colour(mark.frame)) for mark in stack.merge.sources]
        colour = source_colour(view.source)
    else:
        areas = [(mark.area, _MEANINGS[mark.meaning]) for mark in stack.plan.mask]
        colour = _MEANINGS[view.meaning]
    return areas if unfinished is None else [*areas, (unfinished, colour)]


def draw_areas(
    painter: QPainter,
    widget: QWidget,
    areas: list[tuple[Area, QColor | None]],
    to_widget: QTransform,
) -> None:
    if not areas:
        return
    # Opaque on a layer of their own, so that overlapping strokes tint once and erasers erase.
    layer = QImage(widget.size(), QImage.Format.Format_ARGB32_Premultiplied)
    layer.fill(Qt.GlobalColor.transparent)
    with QPainter(layer) as brush:
        brush.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
        brush.setTransform(to_widget)
        for area, chosen in areas:
            colour = chosen or QColor(0, 0, 0, 0)
            if isinstance(area, Box):
                rect = QRectF(QPointF(*area.corner), QPointF(*area.opposite))
                brush.fillRect(rect.normalized(), colour)
                continue
            pen = QPen(colour, 2 * area.radius_px)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            brush.setPen(pen)
            brush.drawPoint(QPointF(*area.points[0]))
            brush.drawPolyline(QPolygonF([QPointF(*point) for point in area.points]))
    painter.setOpacity(0.36)
    painter.drawImage(0, 0, layer)
    painter.setOpacity(1)


def draw_brush(painter: QPainter, position: QPointF, across_px: float) -> None:
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for colour, width in (QColor(0, 0, 0, 160), 3), (QColor("white"), 1):
        painter.setPen(QPen(colour, width))
        painter.drawEllipse(position, across_px / 2, across_px / 2)


def draw_wipe_handle(painter: QPainter, x: float, height: int) -> None:
    painter.setPen(QPen(QColor("white"), 1.5))
    painter.drawLine(QPointF(x, 0), QPointF(x, height))
    painter.setBrush(theme.WELL)
    middle = QPointF(x, height / 2)
    painter.drawEllipse(middle, _WIPE_HANDLE_RADIUS, _WIPE_HANDLE_RADIUS)
    for side in (-1, 1):
        points = QPointF(3 * side, -4), QPointF(7 * side, 0), QPointF(3 * side, 4)
        painter.drawPolyline(QPolygonF([middle + point for point in points]))


def draw_caption(painter: QPainter, text: str, within: QRect, *, at_top: bool = False) -> None:
    if not text:
        return
    metrics = painter.fontMetrics()
    text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, within.width() - 36)
    width, height = metrics.horizontalAdvance(text) + 18, metrics.height() + 8
    top = within.top() + 8 if at_top else within.bottom() - 8 - height
    plate = QRectF(within.left() + 8, top, width, height)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(16, 16, 16, 200))
    painter.drawRoundedRect(plate, 4, 4)
    painter.setPen(theme.TEXT)
    painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
