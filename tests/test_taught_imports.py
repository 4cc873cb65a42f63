"""What the manual has taught people to import must stay where it is."""

from tests.scenes import scene, shoot_bracket


def test_the_manuals_imports_merge_and_tone_map():
    from hdrstudio.core.colour import SRGB
    from hdrstudio.core.tone_options import ToneOptions
    from hdrstudio.pipeline.merge import merge_bracket
    from hdrstudio.tonemap.mapping import analyse

    bracket = shoot_bracket(scene((120, 160)))
    earlier = merge_bracket(bracket, None)
    radiance = merge_bracket(bracket, None, calibration=earlier.calibration).radiance
    tone_map = analyse(radiance, ToneOptions(mapper="local"))
    assert 60 < tone_map.apply(radiance.pixels, primaries=SRGB).mean() < 200
