def test_an_absolute_scale_offers_the_aperture_and_the_iso(user, photos):
    user.drop(*photos)
    user.tool("merge")
    panel = user.window.panels.merge
    assert panel.aperture.isHidden()
    panel.absolute.click()
    assert not panel.aperture.isHidden()
    panel.aperture.setCurrentText("f/5.6")
    panel.iso.setCurrentText("400")
    user.settle()
    assert (user.session.stack.merge.f_number, user.session.stack.merge.iso) == (5.6, 400)
    panel.aperture.setCurrentIndex(0)
    assert user.session.stack.merge.f_number is None
