import pypdf
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from msevo_app.window.manual import PAGES
from tests.window.user import CONTROL, LEFT


def test_help_opens_the_page_of_what_is_on_show(user):
    user.key(Qt.Key.Key_F1)
    manual, tabs = user.window.menus.manual, user.window.workspaces
    assert manual.browser.toPlainText().startswith("First steps")
    user.press(user.window.welcome.example_button)
    pages = []
    for index in range(tabs.count()):
        user.window.activateWindow()
        user.qtbot.waitUntil(user.window.isActiveWindow)
        user.tab(tabs, index)
        user.key(Qt.Key.Key_F1)
        pages.append(manual.page)
        assert f"images/{manual.page}.png" in manual.browser.toHtml()
    assert pages == list(PAGES[2:11])


def test_the_manual_follows_links_and_finds_words(user):
    user.key(Qt.Key.Key_F1)
    manual = user.window.menus.manual
    browser = manual.browser
    manual.turn_to("window", "importing")
    link = browser.document().find("offers your work")
    browser.setTextCursor(link)
    QTest.mouseClick(browser.viewport(), LEFT, pos=browser.cursorRect(link).center())
    assert manual.page == "project-format"
    assert browser.verticalScrollBar().value() > 0
    user.type(manual.search, "pharmacopoeias")
    assert (manual.page, browser.textCursor().selectedText()) == ("deconvolution", "pharmacopoeias")


def test_a_fit_exports_as_pdf(fitted, tmp_path):
    fitted.will_answer(tmp_path / "r.pdf")
    fitted.key(Qt.Key.Key_E, CONTROL)
    text = pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    assert "run.csv" in text
    assert f"{len(fitted.fit.peaks)} peaks" in " ".join(text.split())
