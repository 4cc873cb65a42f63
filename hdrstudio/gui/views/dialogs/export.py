"""What to write, and where: for one stack, for all of them, or for a sequence."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QFileDialog, QLineEdit, QSizePolicy, QWidget

from hdrstudio.core.options.export import LONG_EDGE_LIMITS_PX, SUFFIXES, ImageOptions, TiffOptions
from hdrstudio.gui.state.writing import ExportRequest
from hdrstudio.gui.views.dialogs.dialog import Dialog
from hdrstudio.gui.views.widgets import Choice, Number, Switch, button, describe, form, label, row

Purpose = Literal["stack", "batch", "sequence"]

# name: (label, suffix, the options that differ from the defaults)
_HDR_FORMATS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "exr": ("OpenEXR, half float", ".exr", {}),
    "exr32": ("OpenEXR, full float", ".exr", {"half_float": False}),
    "hdr": ("Radiance .hdr", ".hdr", {}),
    "float": ("TIFF, linear float", ".tif", {}),
    "dng": ("DNG, for raw editors", ".dng", {}),
    "dng-linear": ("Linear DNG, not for RawTherapee", ".dng", {"dng_layout": "linear"}),
}
_PICTURE_FORMATS = {
    "jpeg": ("JPEG", ".jpg", {}),
    "ultra": ("Ultra HDR JPEG", ".jpg", {"ultra_hdr": True}),
    "jxl": ("JPEG XL, for HDR screens", ".jxl", {}),
    "png": ("PNG", ".png", {}),
    "tiff": ("TIFF, 16 bits", ".tiff", {"tone_mapped_tiff": True}),
}
_COLOUR_SPACES = {
    "": "Automatic",
    "srgb": "sRGB, for any screen",
    "p3": "Display P3",
    "adobe": "Adobe RGB",
    "rec2020": "Rec. 2020",
    "source": "As the photographs",
}
_TITLES = {"stack": "Export", "batch": "Process All", "sequence": "Make Sequence"}


class ExportDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        purpose: Purpose,
        summary: str,
        suggested: Path,
        accepted: Callable[[ExportRequest], None],
    ) -> None:
        """`suggested` is the folder and the name, without a suffix."""
        super().__init__(parent, _TITLES[purpose])
        self._purpose, self._accepted = purpose, accepted
        changed = self._refresh
        self.aligned = Switch("Aligned TIFFs", changed, "One per frame, for other programs.")
        self.bits = Choice("Bit depth", {0: "Original depth", 8: "8 bits", 16: "16 bits"}, changed)
        self.hdr = Switch("Merged HDR", changed, "The scene's full range of light.")
        self.hdr_format = Choice("HDR format", {k: v[0] for k, v in _HDR_FORMATS.items()}, changed)
        self.picture = Switch("Tone-mapped picture", changed, "As in the HDR view.")
        pictures = {name: each[0] for name, each in _PICTURE_FORMATS.items()}
        self.picture_format = Choice("Picture format", pictures, changed)
        self.quality = Number("JPEG quality", (1, 100), changed)
        self.colour_space = Choice("Colour space", _COLOUR_SPACES, changed)
        self.shrink = Switch("Long edge at most", changed, "Shrinks the tone-mapped picture.")
        self.long_edge = Number("Long edge in pixels", LONG_EDGE_LIMITS_PX, changed)
        self.long_edge.setSuffix(" px")
        compressions = {"none": "None (fastest)", "lzw": "LZW", "deflate": "Deflate (smallest)"}
        self.compression = Choice("TIFF compression", compressions, changed)
        self.crop = Switch(
            "Crop to the area that all frames cover", changed,
            "Otherwise files keep their full size, and aligned TIFFs get transparency.",
        )  # fmt: skip
        self.as_set = Switch(
            "One set, for a stitcher", changed,
            "All stacks get one response, white balance, scale, size and tone curve, and the first "
            "one's finishing. It takes about twice as long. Absolute scale implies it.",
        )  # fmt: skip
        self.location = Switch("Keep the GPS location", changed)
        self.folder, self.name = QLineEdit(str(suggested.parent)), QLineEdit(suggested.name)
        for edit, name in (self.folder, "Folder"), (self.name, "Name"):
            describe(edit, name)
            edit.textChanged.connect(changed)
        self.start = button(_TITLES[purpose], self._accept, primary=True)
        self._problem = label(role="muted", wrap=True)
        fields = QWidget()
        layout = form(fields, [])
        for switch, choice in (
            (self.aligned, self.bits),
            (self.hdr, self.hdr_format),
            (self.picture, self.picture_format),
            (self.shrink, self.long_edge),
        ):
            # As tall as its row, or the form would set it above the choice's baseline.
            switch.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
            layout.addRow(switch, choice)
        layout.addRow("Colour space", self.colour_space)
        layout.addRow("JPEG quality", self.quality)
        layout.addRow("TIFF compression", self.compression)
        layout.addRow("", self.crop)
        layout.addRow("", self.as_set)
        layout.addRow("", self.location)
        layout.addRow("Folder", row(self.folder, button("Choose…", self._browse)))
        layout.addRow("Name", self.name)
        layout.setRowVisible(self.name, purpose == "stack")
        layout.setRowVisible(self.as_set, purpose == "batch")
        layout.setRowVisible(self.bits, purpose != "sequence")
        self.arrange(
            label(summary, wrap=True), fields, self._problem, main=self.start, dismiss="Cancel"
        )
        self.setMinimumWidth(540)
        self._recall()
        self._refresh()

    def _remembered(self) -> dict[str, tuple[Switch | Choice | Number, bool | int | str]]:
        return {
            "aligned": (self.aligned, self._purpose == "stack"),
            "bits": (self.bits, 0),
            "hdr": (self.hdr, True),
            "hdr_format": (self.hdr_format, "exr"),
            "picture": (self.picture, True),
            "picture_format": (self.picture_format, "jpeg"),
            "shrink": (self.shrink, False),
            "long_edge": (self.long_edge, 2048),
            "colour_space": (self.colour_space, ""),
            "quality": (self.quality, ImageOptions.jpeg_quality),
            "compression": (self.compression, "none"),
            "crop": (self.crop, True),
            "location": (self.location, True),
        }

    def _recall(self) -> None:
        for name, (control, usual) in self._remembered().items():
            value = QSettings().value(f"export/{self._purpose}/{name}", usual, type(usual))
            control.show_value(value)  # type: ignore[arg-type]

    def _remember(self) -> None:
        for name, (control, _) in self._remembered().items():
            QSettings().setValue(f"export/{self._purpose}/{name}", control.value())

    def _request(self) -> ExportRequest:
        formats = [_HDR_FORMATS[self.hdr_format.value()]] * self.hdr.isChecked()
        formats += [_PICTURE_FORMATS[self.picture_format.value()]] * self.picture.isChecked()
        compression, location = self.compression.value(), self.location.isChecked()
        image = ImageOptions(
            compression=compression, jpeg_quality=self.quality.value(), keep_location=location,
            colour_space=self.colour_space.value() or None,
            long_edge_px=self.long_edge.value() if self.shrink.isChecked() else None,
            **{name: value for _, _, options in formats for name, value in options.items()},
        )  # fmt: skip
        name = Path(self.name.text().strip())
        return ExportRequest(
            Path(os.path.expanduser(self.folder.text().strip())),  # noqa: PTH111 (never raises)
            name.stem if name.suffix.lower() in SUFFIXES else name.name,
            self.aligned.isChecked() and self._purpose != "sequence",
            tuple(suffix for _, suffix, _ in formats),
            TiffOptions(self.crop.isChecked(), self.bits.value() or None, compression, location),
            image,
            self.as_set.isChecked() or None,
        )

    def _refresh(self, _: object = None) -> None:
        request = self._request()
        self.bits.setEnabled(request.aligned)
        self.hdr_format.setEnabled(self.hdr.isChecked())
        for control in self.picture_format, self.shrink, self.colour_space:
            control.setEnabled(self.picture.isChecked())
        self.long_edge.setEnabled(self.picture.isChecked() and self.shrink.isChecked())
        self.quality.setEnabled(bool({".jpg", ".jxl"} & set(request.suffixes)))
        self.compression.setEnabled(request.aligned or any("tif" in s for s in request.suffixes))
        self.name.setEnabled(bool(request.suffixes))
        problem = ""
        if not (request.aligned or request.suffixes):
            problem = "Choose at least one thing to write."
        elif {".tif", ".tiff"} <= set(request.suffixes):
            problem = "Choose TIFF for the HDR or for the picture, not for both."
        elif not request.folder.is_absolute():
            problem = "Give the folder's full path."
        elif request.suffixes and (not request.stem or set(self.name.text()) & set("/\\")):
            problem = "Give a name, without slashes."
        self._problem.setText(problem)
        self._problem.setVisible(bool(problem))
        self.start.setEnabled(not problem)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Export To", self.folder.text()):
            self.folder.setText(folder)

    def _accept(self) -> None:
        request = self._request()
        self._remember()
        self.accept()
        self._accepted(request)
