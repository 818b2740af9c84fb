"""Shows each frame as a run finishes it."""

from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.edit import Edit


def keep_up(workspace: Workspace) -> None:
    """Move to each new frame, for as long as the user stays at the newest one."""
    newest = workspace.frame

    def follow(edit: Edit) -> None:
        nonlocal newest
        if (checkpoint := edit.attachments.get("checkpoint")) is not None:
            watching, newest = workspace.frame == newest, int(checkpoint["next_frame"]) - 1
            if watching:
                workspace.go_to(newest)

    workspace.edited.connect(follow)
