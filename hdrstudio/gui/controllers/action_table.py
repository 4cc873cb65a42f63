"""Every command of the window, once. Menus, tool bar, tooltips and key list come from it."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolBar, QToolButton, QTreeWidgetItem, QWidget

from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.dialogs.dialog import Dialog, table
from hdrstudio.gui.views.theme import icon
from hdrstudio.gui.views.widgets import tip


@dataclass(frozen=True)
class ActionSpec:
    name: str
    text: str
    keys: str = ""  # alternatives are separated by spaces
    explanation: str = ""
    icon: str = ""
    checkable: bool = False


def _view(mode: str, text: str, keys: str, explanation: str) -> ActionSpec:
    return ActionSpec(f"view_{mode}", text, keys, explanation, checkable=True)


# None is a separator.
MENUS: dict[str, list[ActionSpec | None]] = {
    "&File": [
        ActionSpec("open", "&Open…", "Ctrl+O", "Open photographs or a project", "open"),
        ActionSpec("open_folder", "Open &Folder…", "Ctrl+Shift+O"),
        ActionSpec("recent", "Open &Recent"),
        ActionSpec("demo", "Open the &Demo"),
        None,
        ActionSpec("new", "&New Project", "Ctrl+N"),
        ActionSpec("save", "&Save Project", "Ctrl+S"),
        ActionSpec("save_as", "Save Project &As…", "Ctrl+Shift+S"),
        ActionSpec("locate", "&Locate Photographs…"),
        None,
        ActionSpec("export", "&Export…", "Ctrl+E", "Write aligned TIFFs and the merge", "export"),
        ActionSpec("batch", "&Process All…", "Ctrl+Shift+E", "Export every stack", "batch"),
        ActionSpec("sequence", "Make Se&quence…", "", "A folder of brackets as numbered frames"),
        ActionSpec(
            "diagnostics", "Save D&iagnostics…", "", "Pictures and figures for a bug report"
        ),
        None,
        ActionSpec("quit", "Quit", "Ctrl+Q"),
    ],
    "&Edit": [
        ActionSpec("undo", "&Undo", "Ctrl+Z", "Undo", "undo"),
        ActionSpec("redo", "&Redo", "Ctrl+Shift+Z Ctrl+Y", "Redo", "redo"),
        None,
        ActionSpec("pan", "&Pan", "P", "Drag to pan", "pan", True),
        ActionSpec("move", "&Move", "M", "Move the frame by hand", "move", True),
        ActionSpec(
            "brush", "Mas&k", "B", "Paint what to ignore or, in HDR, a source", "brush", True
        ),
        None,
        ActionSpec("cancel", "&Cancel", "Esc"),
    ],
    "&Stack": [
        ActionSpec("align", "&Align", "Ctrl+R", "Align again; manual work stays", "align"),
        ActionSpec("merge", "&Merge", "Ctrl+M", "Merge, and show the result", "merge"),
        ActionSpec("opencl", "Use &OpenCL for Bitmaps (mtb)", checkable=True),
        None,
        ActionSpec("load_curve", "&Load Response Curve…"),
        ActionSpec("save_curve", "Sa&ve Response Curve…"),
        None,
        ActionSpec("split", "&Split Stack at This Frame"),
        ActionSpec("join", "&Join with Next Stack"),
        ActionSpec("regroup", "&Regroup Every N Frames…"),
        ActionSpec("remove", "&Close Stack", "Ctrl+W"),
    ],
    "&Picture": [
        ActionSpec("crop", "&Crop", "C", "Crop and straighten the finished picture", "crop", True),
        ActionSpec("picker", "Pick &White Balance", "G", checkable=True),
        None,
        ActionSpec("apply_to_all", "&Apply Settings to All Stacks"),
        ActionSpec("save_preset", "&Save Preset…"),
        ActionSpec("delete_preset", "&Delete Preset…"),
    ],
    "F&rame": [
        ActionSpec("previous", "&Previous Frame", "Up"),
        ActionSpec("next", "&Next Frame", "Down"),
        None,
        ActionSpec("reference", "Make &Reference", "R"),
        ActionSpec("leave_out", "&Leave Out", "X", checkable=True),
        ActionSpec("exposure", "&Edit Exposure", "F2"),
        None,
        ActionSpec("refine", "Re&fine from Here", "Ctrl+F"),
        ActionSpec("reset", "Re&set Position"),
        ActionSpec("compare", "&Compare Methods…"),
    ],
    "&View": [
        _view("frame", "&Frame", "V", "The selected frame"),
        _view("overlay", "&Overlay", "O", "Two frames in two colours: fringes are misalignment"),
        _view("difference", "&Difference", "D", "What differs, at matched exposure"),
        _view("wipe", "&Wipe", "W", "Two frames on either side of a line that you drag"),
        _view("blink", "Blin&k", "K", "Two frames in turn: what jumps is misaligned"),
        _view("bitmaps", "&Bitmaps", "T", "Ward's threshold bitmaps, level by level"),
        _view("inspect", "&Inspect", "I", "Every step of the search, and the check"),
        _view("hdr", "&HDR", "H", "The merged result"),
        None,
        ActionSpec("fit", "Fi&t", "F", "Fit the picture", "fit"),
        ActionSpec("actual", "&100%", "Z Ctrl+0", "One pixel per screen pixel", "actual"),
        ActionSpec("zoom_in", "Zoom I&n", "+ Ctrl++ ="),
        ActionSpec("zoom_out", "Zoom O&ut", "- Ctrl+-"),
        ActionSpec("loupe", "&Loupe", "L", "The corners and the centre at 100%", "loupe", True),
        None,
        ActionSpec("before", "Before and &After", "\\", checkable=True),
        ActionSpec("finer", "Finer Pyramid Level", "["),
        ActionSpec("coarser", "Coarser Pyramid Level", "]"),
        ActionSpec("brighter", "Brighter", "E"),
        ActionSpec("darker", "Darker", "Shift+E"),
    ],
    "&Help": [ActionSpec("keys", "&Keys", "? F1"), ActionSpec("about", "&About HDR Studio")],
}
_TOOL_BAR = "open align merge export batch | undo redo | pan move brush crop | fit actual loupe"
_LABELLED = ("open", "align", "merge", "export", "batch", "pan", "move", "brush", "crop", "loupe")
_GESTURES: tuple[tuple[str, str], ...] = (
    ("Pick a frame", "1 to 9"),
    ("Show the reference", "Hold Shift"),
    ("Zoom at the cursor", "Wheel"),
    ("Pan with any tool", "Drag with the middle or right button"),
    ("Crop: level along a line", "Ctrl+drag"),
    ("Reset a slider", "Double-click"),
    ("Move: by a pixel, by a tenth", "Arrows, Shift+arrows"),
    ("Move: turn by 0.1°, by 0.01°", "Ctrl+arrows, Ctrl+Shift+arrows"),
)
_FLIPPING = "{before} steps from before to after"
_HINTS = {
    "frame": "1 to 9 pick a frame · hold Shift for the reference",
    "bitmaps": "{finer} and {coarser} change the level · " + _FLIPPING,
    "inspect": "1 to 9 pick a frame",
    "hdr": "{before} is before and after · {crop} crops · {picker} picks a grey",
}
_FIRST_KEYS = {
    each.name: each.keys.split()[0]
    for menu in MENUS.values()
    for each in menu
    if each and each.keys
}


def key_hint(session: Session) -> str:
    """The keys that are of most use in the current view."""
    if session.loaded is None:
        return ""
    hint = _HINTS.get(session.view.mode, _FLIPPING + " · {actual} is 100%, {fit} fits")
    return (hint + " · {keys} lists all keys").format_map(_FIRST_KEYS)


def build_actions(window: QMainWindow) -> dict[str, QAction]:
    """Also fills the window's menu bar and tool bar."""
    actions: dict[str, QAction] = {}
    for title, commands in MENUS.items():
        menu = window.menuBar().addMenu(title)
        for command in commands:
            if command is None:
                menu.addSeparator()
            elif command.name == "recent":
                actions[command.name] = menu.addMenu(QMenu(command.text, menu))
            else:
                actions[command.name] = _action(window, command)
                menu.addAction(actions[command.name])
    bar = QToolBar("Tools", window, movable=False, iconSize=QSize(20, 20))
    bar.toggleViewAction().setVisible(False)
    window.addToolBar(bar)
    for name in _TOOL_BAR.split():
        if name == "|":
            bar.addSeparator()
            continue
        bar.addAction(actions[name])
        made = bar.widgetForAction(actions[name])
        if isinstance(made, QToolButton) and name in _LABELLED:
            made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return actions


def _action(parent: QWidget, command: ActionSpec) -> QAction:
    action = QAction(command.text, parent, checkable=command.checkable, iconVisibleInMenu=False)
    action.setIconText(_plain(command.text))
    action.setShortcuts([QKeySequence(keys) for keys in command.keys.split()])
    if command.icon:
        action.setIcon(icon(command.icon))
    key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip(
        tip((command.explanation or action.iconText()) + (f"\nKey: {key}" if key else ""))
    )
    return action


def _plain(text: str) -> str:
    return text.replace("&", "").rstrip("…")


def _keys_text(command: ActionSpec) -> str:
    native = QKeySequence.SequenceFormat.NativeText
    return "  or  ".join(QKeySequence(keys).toString(native) for keys in command.keys.split())


class KeysDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keys")
        self.keys = table("Keys", ["What", "Keys"])
        self.keys.setHeaderHidden(True)
        self.keys.setItemsExpandable(False)
        groups = {"On the picture": list(_GESTURES)} | {
            _plain(title): [(_plain(c.text), _keys_text(c)) for c in commands if c and c.keys]
            for title, commands in MENUS.items()
        }
        bold = self.keys.font()
        bold.setBold(True)
        for title, listed in groups.items():
            heading = QTreeWidgetItem(self.keys, [title])
            heading.setFont(0, bold)
            heading.addChildren([QTreeWidgetItem(list(cells)) for cells in listed])
        self.keys.expandAll()
        self.arrange(self.keys)
        self.resize(600, 620)
