"""The list of stacks, with the current one's frames under it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import (
    QAbstractItemModel,
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    QSignalBlocker,
    QSize,
    Qt,
)
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import (
    QLineEdit,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import shutter_text
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.browser.painter import paint_row, row_height, text_left
from hdrstudio.gui.views.browser.previews import Previews
from hdrstudio.gui.views.browser.rows import Row, frame_row, stack_row
from hdrstudio.gui.views.widgets import describe, tip

Index = QModelIndex | QPersistentModelIndex


def frame_order(session: Session) -> list[int]:
    """The current stack's frames from top to bottom: by exposure, once that is known."""
    if session.loaded is not None:
        return list(session.loaded.bracket.darkest_first)
    return [] if session.stack is None else list(range(len(session.stack.paths)))


class Browser(QTreeWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.previews = session, Previews(self)
        self._listed: list[tuple[Path, ...]] = []
        self._opened: tuple[int, list[int]] | None = None
        self._shown: tuple[object, ...] = ()
        describe(self, "Stacks")
        self.setHeaderHidden(True)
        self.setIndentation(0)
        self.setExpandsOnDoubleClick(False)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setEditTriggers(self.EditTrigger.DoubleClicked)
        self.setItemDelegate(_Delegate(self, session))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setMinimumWidth(230)
        self.currentItemChanged.connect(self._choose)
        self.previews.arrived.connect(self._refresh)
        self.previews.arrived.connect(self.viewport().update)
        session.changed.connect(self._refresh)

    def row_at(self, index: Index) -> Row | None:
        session, parent = self._session, index.parent()
        place = parent.row() if parent.isValid() else index.row()
        if not 0 <= place < len(session.project.stacks):
            return None
        stack = session.project.stacks[place]
        if not parent.isValid():
            return stack_row(session, stack)
        frame = index.data(Qt.ItemDataRole.UserRole)
        return frame_row(session, stack, frame, self.previews.of(stack.paths[frame]).exposure)

    def frame_item(self, frame: int) -> QTreeWidgetItem:
        stack = self.topLevelItem(self._session.stack_index)
        item = stack and stack.child(frame_order(self._session).index(frame))
        assert item is not None
        return item

    def edit_exposure(self) -> None:
        self.editItem(self.frame_item(self._session.frame))

    def keyboardSearch(self, search: str) -> None:
        """Letters are the window's shortcuts."""

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and item.parent() is not None:
            self._session.look(frame=item.data(0, Qt.ItemDataRole.UserRole))
        elif item is not None:
            self._session.select_stack(self.indexOfTopLevelItem(item))

    def _refresh(self) -> None:
        session = self._session
        with QSignalBlocker(self):
            listed = [stack.paths for stack in session.project.stacks]
            if listed != self._listed:
                self._listed, self._opened = listed, None
                self.clear()
                for stack in session.project.stacks:
                    self._label(QTreeWidgetItem(self), stack_row(session, stack))
            if (opened := self.topLevelItem(session.stack_index)) is not None:
                self._open(opened)
        shown = session.stack_index, session.frame, *map(self.row_at, self._in_view())
        if shown != self._shown:  # painting would slow the finishing sliders
            self._shown = shown
            self.viewport().update()

    def _in_view(self) -> Iterator[QModelIndex]:
        index = self.indexAt(QPoint(0, 0))
        while index.isValid() and self.visualRect(index).top() < self.viewport().height():
            yield index
            index = self.indexBelow(index)

    def _open(self, opened: QTreeWidgetItem) -> None:
        """Only the current stack has rows for its frames, which keeps a whole card light."""
        session, wanted = self._session, (self._session.stack_index, frame_order(self._session))
        if wanted != self._opened:
            if self._opened is not None and (before := self.topLevelItem(self._opened[0])):
                before.takeChildren()
            self._opened = wanted
            for frame in wanted[1]:
                item = QTreeWidgetItem(opened)
                item.setData(0, Qt.ItemDataRole.UserRole, frame)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            opened.setExpanded(True)
        for item in opened, *map(self.frame_item, wanted[1]):
            if self.state() != self.State.EditingState and (
                row := self.row_at(self.indexFromItem(item))
            ):
                self._label(item, row)
        current, selected = self.currentItem(), self.frame_item(session.frame)
        # The cursor may rest on the stack's own row, so that the arrow keys can pass through it.
        if current is not selected and not (current is opened and self.hasFocus()):
            self.setCurrentItem(selected)

    @staticmethod
    def _label(item: QTreeWidgetItem, row: Row) -> None:
        item.setData(0, Qt.ItemDataRole.AccessibleTextRole, row.spoken)
        item.setToolTip(0, tip(row.explanation))


class _Delegate(QStyledItemDelegate):
    def __init__(self, browser: Browser, session: Session) -> None:
        super().__init__(browser)
        self._browser, self._session = browser, session

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(100, row_height(option.font, is_stack=not index.parent().isValid()))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if (row := self._browser.row_at(index)) is None:
            return
        is_stack = not index.parent().isValid()
        chosen = not is_stack and index.data(Qt.ItemDataRole.UserRole) == self._session.frame
        painter.save()
        if chosen or option.state & QStyle.StateFlag.State_HasFocus:
            painter.fillRect(option.rect, QColor("#38495e" if chosen else "#383838"))
        image = QImage.fromData(row.finished)
        if image.isNull():
            image = self._browser.previews.best_of(row.photographs).image or image
        is_open = index.row() == self._session.stack_index
        paint_row(painter, option.rect, row, image, is_stack=is_stack, is_open=is_open)
        painter.restore()

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        editor = QLineEdit(parent, placeholderText="1/250, 0.5s or +2 EV")
        describe(
            editor, "Exposure", "A shutter time, or stops from the reference. Empty resets it."
        )
        return editor

    def updateEditorGeometry(
        self, editor: QWidget, option: QStyleOptionViewItem, index: Index
    ) -> None:
        spare = (option.rect.height() - editor.sizeHint().height()) // 2
        editor.setGeometry(option.rect.adjusted(text_left(is_stack=False) - 4, spare, -6, -spare))

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        stack, loaded = self._session.stack, self._session.loaded
        if isinstance(editor, QLineEdit) and stack is not None and loaded is not None:
            frame = index.data(Qt.ItemDataRole.UserRole)
            recorded_s = loaded.bracket.frames[frame].exposure.shutter_s
            seconds = stack.merge.shutters_s.get(frame, recorded_s)
            editor.setText(shutter_text(seconds) if seconds and not stack.merge.only_ratios else "")

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if isinstance(editor, QLineEdit) and editor.isModified():
            editor.setModified(False)
            try:
                edits.type_exposure(
                    self._session, index.data(Qt.ItemDataRole.UserRole), editor.text()
                )
            except InputError as error:
                self._session.failed.emit(error)
