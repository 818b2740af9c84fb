from qtpy.QtCore import QPoint


def test_empty_docks_say_what_to_do_and_leave_the_image_its_room(desk, qtbot):
    qtbot.waitUntil(lambda: "Track a movie" in desk.tree.view.sentence)
    assert desk.measure.hint.isVisible() and "Track a movie" in desk.measure.hint.text()
    assert desk.tree.mapTo(desk.window, QPoint()).y() > desk.canvas.height()
    assert desk.canvas.width() > desk.window.width() / 2
    assert desk.canvas.height() > desk.window.height() / 2
    assert desk.measure.height() > 0.8 * desk.window.height()
    assert desk.track.visibleRegion().isEmpty()
