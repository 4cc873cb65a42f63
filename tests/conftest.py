import os
import uuid

import pytest
from hypothesis import settings

from hdrstudio.cli.main import tune_process

tune_process()  # before numpy is imported; its idle threads would slow the other workers
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_presets(monkeypatch, tmp_path_factory):
    """No test sees, or changes, the presets of whoever runs it."""
    folder = tmp_path_factory.getbasetemp() / f"presets-{uuid.uuid4()}"
    monkeypatch.setattr("hdrstudio.project.presets.preset_folder", lambda: folder)
