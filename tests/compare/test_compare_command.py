import base64
import csv
import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from pictures import eight_bit, grey
from PIL import Image
from scipy import ndimage

from elastica_cli import deblur
from elastica_cli.compare import shared_blur
from elastica_cli.compare.charts import CASE_CAPTIONS
from elastica_cli.deblurring.findings import BlurEstimated, NoBlurFound
from elastica_cli.report import charts, image_charts
from elastica_cli.solvers.catalogue import MAIN_METHODS

CLEAN = eight_bit(grey(32))


def by_name(done):
    return {record["name"]: record for record in done.records}


def previews():
    found = re.findall(
        r'(?<!"A chart" )src="data:image/png;base64,([^"]+)"', Path("out/index.html").read_text("utf-8")
    )
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(text)))) for text in found]


def test_the_seven_methods_solve_one_problem_and_every_file_is_written(compare):
    done = compare("clean.png --degrade")
    assert done.status == 0
    drawings = [f"{stem}.png" for stem in CASE_CAPTIONS if stem != "sweep"]
    runs = [f"{name}{end}" for name in MAIN_METHODS for end in (".png", "_log.csv")]
    assert sorted(os.listdir("out")) == sorted(
        ["degraded.png", "index.html", "summary.csv", *drawings, *runs]
    )
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert tuple(row["name"] for row in rows) == MAIN_METHODS
    assert len({(row["a"], row["b"], row["target_energy"]) for row in rows}) == 1
    for row in rows:
        *_, last = csv.DictReader(Path(f"out/{row['name']}_log.csv").read_text().splitlines())
        assert last["energy"] == row["energy"]
        assert re.search(rf"{row['name']} .* {float(row['psnr']):.2f} ", done.out)
    for shown, file in zip(
        previews(), ["out/degraded.png", *(row["output"] for row in rows), "clean.png"], strict=True
    ):
        np.testing.assert_array_equal(shown, Image.open(file))


def test_every_chart_can_be_drawn_and_the_page_needs_no_other_file(elastica, desk, monkeypatch):
    for module in (charts, image_charts):  # Laying out and saving would take most of the time.
        monkeypatch.setattr(module, "encode_figure", lambda figure, format: b"chart")
    options = "--degrade --sweep b=0,0.01 --max-iter 3"
    assert elastica("compare", desk.save("a&b.png"), "-o", "out", *options.split()).status == 0
    page = Path("out/index.html").read_text("utf-8")
    assert page.count('alt="A chart"') == len(CASE_CAPTIONS)
    assert set(re.findall(r'(?:src|href)="(#|\w+)', page)) == {"data", "#"}
    assert "<h1>Denoise: a&amp;b.png</h1>" in page


def test_a_run_gives_what_the_command_alone_gives(compare, elastica):
    ours = compare("noisy.png -m halm --reference clean.png --json").record
    alone = elastica(
        "denoise", "noisy.png", "-m", "halm", "--max-iter", 8, "--reference", "clean.png", "--json"
    )
    for key in ("parameters", "iterations", "energy", "psnr"):
        assert ours[key] == alone.record[key]
    assert ours["ssim"] == pytest.approx(alone.record["ssim"], abs=1e-12)
    np.testing.assert_array_equal(Image.open(ours["output"]), Image.open(alone.record["output"]))


@pytest.mark.parametrize(
    ("damage", "task", "noise"),
    [
        ("--holes 0.5", "inpaint", "gaussian"),
        ("--scratches 2 --sigma 0.05", "inpaint", "gaussian"),
        ("--psf box:3", "deblur", "gaussian"),
        ("--amount 0.2", "denoise", "impulse"),
        ("--noise speckle", "denoise", "speckle"),
    ],
)
def test_the_damage_decides_the_task_and_is_reduced(compare, elastica, damage, task, noise):
    record = compare(f"clean.png --degrade {damage} -m halm --max-iter 60 --json").record
    assert (record["task"], record["parameters"]["noise"]) == (task, noise)
    assert Path("out/mask.png").exists() == (task == "inpaint")
    assert record["psnr"] > elastica("metrics", "out/degraded.png", "clean.png", "--json").record["psnr"] + 1


def test_it_explains_the_other_discretisations_and_ends_with_a_hint_on_auto(compare):
    done = compare("noisy.png -m DG,Halm")
    assert "Expect a higher energy from halm:" in done.out
    assert done.err.endswith("--methods auto,dg,halm\n")
    assert "--methods auto,dg,halm" in Path("out/index.html").read_text("utf-8")
    done = compare("noisy.png -m auto,dg --force")
    assert "Expect a higher" not in done.out
    assert "--methods" not in done.err


def test_a_stalled_run_is_marked_and_explained(compare):
    done = compare("noisy.png -m dg,halm --set tau=1e-12 --max-iter 99")
    assert re.search(r"^dg +\d+! ", done.out, re.MULTILINE)
    assert "! Stalled" in done.out
    assert "dg stalled" in done.err


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--seed 3 --noise auto -m auto", "--seed"),
        ("--sigma 0.1 -a 0.05 --eps 1e-4 -m halm", "--sigma"),
        ("--holes 0.8 -m halm", "--invert-mask"),
    ],
)
def test_what_made_the_damage_is_not_called_a_mistake(compare, options, word):
    done = compare(f"clean.png --degrade {options} --json")
    assert done.status == 0
    assert word not in " ".join([done.err, *done.record["notes"]])


def test_an_option_is_called_idle_only_if_it_is_so_in_every_run(compare):
    assert "--effort has no effect" in compare("noisy.png -m halm,ralm --effort fast").err
    assert "--effort" not in compare("noisy.png -m halm,auto --effort fast --force").err


def test_the_page_and_the_record_hold_the_damage_and_its_seed(compare):
    record = compare("clean.png --degrade --sigma 0.2 --seed 7 -m halm --json").record
    assert (record["seed"], record["damage"]["sigma"]) == (7, 0.2)
    assert "noise of sigma 0.2, seed 7." in Path("out/index.html").read_text("utf-8")


def test_all_four_measures_take_the_peak_of_the_reference_as_metrics_does(compare, elastica):
    disc = np.float64(np.hypot(*(np.indices((32, 32)) - 16)) < 10)
    np.save("disc.npy", disc)
    np.save("noisy.npy", np.random.default_rng(0).normal(disc, 0.6))
    record = compare("noisy.npy --reference disc.npy -m halm --json").record
    measured = elastica("metrics", "out/halm.npy", "disc.npy", "--json").record
    for key in ("psnr", "ssim", "nrmse", "nmad"):
        assert record[key] == pytest.approx(measured[key])
    assert record["psnr"] == pytest.approx(-10 * np.log10(np.mean((np.load("out/halm.npy") - disc) ** 2)))


def test_the_default_target_puts_dg_ahead_of_gradient_descent_at_a_small_eps(compare):
    weights = "-a 0.05 -b 0.02 --eps 1e-6 --tol 0 --max-iter 150"
    dg, descent = compare(f"noisy.png -m dg,gradient-descent {weights} --json").records
    assert dg["target_energy"] == pytest.approx(1.01 * dg["energy"])
    assert 10 < dg["iterations_to_target"] < 100
    assert descent["iterations_to_target"] is None


def test_a_config_may_hold_the_options_of_compare_and_a_flag_beats_it(compare):
    Path("race.toml").write_text('target = 0.5\nchart-format = "svg"\n')
    for flags, factor in (("", 1.5), ("--target 0.25", 1.25)):
        records = compare(f"noisy.png -m halm,ralm -c race.toml --force --json {flags}").records
        assert records[0]["target_energy"] == pytest.approx(factor * min(run["energy"] for run in records))
    assert Path("out/convergence_time.svg").read_bytes() == b"svg"


@pytest.mark.parametrize("blurred", [True, False])
def test_one_estimate_of_the_blur_serves_every_run_and_is_shown(compare, monkeypatch, blurred):
    psf = np.outer([1, 2, 1], [1, 1, 1, 1, 1]) / 20
    calls = []

    def estimate(image, gammas, observed, settings, log):
        calls.append(settings.psf_size)
        log.findings.append(
            BlurEstimated("blurred", "shake", 5, None) if blurred else NoBlurFound("sharp", 0)
        )
        return (psf if blurred else None), 1.0

    monkeypatch.setattr(shared_blur, "estimate_psf", estimate)
    done = compare("clean.png --psf auto --psf-size 7 -m halm,ralm --json")
    assert (done.status, calls) == (0, [7])
    for record in done.records:
        assert record["found"]["blur"]["kind"] == ("shake" if blurred else "none")
        assert not [note for note in record["notes"] if "--psf-size" in note]
        expected = deblur(CLEAN, psf, method=record["method"], max_iter=8).image if blurred else CLEAN
        np.testing.assert_array_equal(Image.open(record["output"]), expected)
    assert ("5×3 pixels: shake" in Path("out/index.html").read_text("utf-8")) == blurred
    assert previews()[0].shape == (psf.shape if blurred else CLEAN.shape)


def test_auto_gets_the_pixels_that_deblur_gives(compare, elastica, desk):
    desk.save("soft.png", np.uint8(ndimage.gaussian_filter(np.kron(CLEAN, np.ones((3, 3))), 1.5)))
    compare("soft.png --psf gaussian --psf-size 9 -m auto")
    elastica("deblur", "soft.png", "--psf", "gaussian", "--psf-size", 9, "--max-iter", 8, "-o", "alone.png")
    assert np.array_equal(desk.load("out/auto.png"), desk.load("alone.png"))
    assert not np.array_equal(desk.load("soft.png"), desk.load("alone.png"))


def test_runs_with_different_weights_get_no_target(compare):
    runs = by_name(compare("noisy.png --sweep b=0,0.01 --json"))
    assert {name: run["parameters"]["b"] for name, run in runs.items()} == {
        "halm b=0": 0,
        "halm b=0.01": 0.01,
    }
    assert {run["target_energy"] for run in runs.values()} == {None}


def test_a_swept_threshold_cuts_the_mask_anew_and_makes_another_energy(compare, desk):
    soft = np.zeros((32, 32), np.uint8)
    soft[10:20, 10:20] = 100
    soft[13:17, 13:17] = 255
    desk.save("soft.png", soft)
    wide, narrow = compare("noisy.png --mask soft.png --sweep mask_threshold=0.2,0.8 --json").records
    changed = [np.sum(desk.load(run["output"]) != desk.load("noisy.png")) for run in (wide, narrow)]
    assert changed[0] > 16 >= changed[1]
    assert wide["target_energy"] is None


def test_auto_is_not_raced_against_named_methods(compare):
    runs = compare("noisy.png -m auto,halm,ralm --json").records
    assert [run["target_energy"] is not None for run in runs] == [False, True, True]


def test_parameters_go_to_the_methods_that_have_them(compare):
    runs = by_name(compare("noisy.png -m halm,ralm --set tau=0.3 --sweep alpha=3,4 --json"))
    assert list(runs) == ["halm alpha=3", "halm alpha=4", "ralm"]
    assert [run["parameters"].get("tau") for run in runs.values()] == [0.3, 0.3, None]


def test_a_sweep_finds_a_method_with_its_parameter(compare):
    assert compare("noisy.png --sweep ordering=red-black --json").record["method"] == "dg-parallel"


def test_named_runs_vary_the_config_and_their_names_stay_text(compare):
    names = ["=[red]<b>", "../degraded", "Twin", "twin"]
    tables = "".join(f'[[runs]]\nname = "{name}"\nb = 0.0{n}\n' for n, name in enumerate(names))
    Path("runs.toml").write_text(f'method = "halm"\na = 0.05\n{tables}')
    assert "=[red]<b>" in compare("noisy.png -c runs.toml").out
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert [(row["a"], float(row["b"])) for row in rows] == [("0.05", n / 100) for n in range(4)]
    assert [Path(row["output"]).stem for row in rows] == ["red_b", "degraded_2", "Twin", "twin_2"]
    assert rows[0]["name"] == "'=[red]<b>"
    assert "<b>" not in Path("out/index.html").read_text("utf-8")


def test_a_run_may_start_from_an_image_beside_the_config(compare):
    Path("set").mkdir()
    Image.fromarray(CLEAN).save("set/start.png")
    Path("set/runs.toml").write_text('method = "halm"\n[[runs]]\nname = "warm"\nstart = "start.png"\n')
    assert compare("noisy.png -c set/runs.toml --reference clean.png").status == 0
    assert next(csv.DictReader(Path("out/warm_log.csv").read_text().splitlines()))["psnr"] == "inf"


@pytest.mark.parametrize(
    ("options", "cause"),
    [("-m ralm,halm --set delta1=1000", "delta1"), ("-m dgt,halm --model trv", "cannot solve")],
)
def test_one_failure_is_a_row(compare, options, cause):
    done = compare(f"noisy.png {options} --json")
    failed, fine = done.records
    assert (done.status, failed["status"], failed["output"], fine["status"]) == (1, "failed", None, "ok")
    assert cause in failed["error"]
    assert cause in Path("out/index.html").read_text("utf-8")


def test_by_default_methods_that_cannot_solve_the_model_are_left_out(compare):
    done = compare("noisy.png --model trv --json")
    assert done.status == 0
    assert "dgt" not in by_name(done)
    assert "dgt" in done.err


def test_an_earlier_comparison_is_replaced_only_with_force(compare):
    compare("noisy.png -m halm")
    before = Path("out/halm.png").read_bytes()
    done = compare("clean.png -m halm")
    assert (done.status, Path("out/halm.png").read_bytes()) == (2, before)
    assert "--force" in done.err
    assert compare("clean.png -m halm --force").status == 0
    assert Path("out/halm.png").read_bytes() != before


def test_deep_images_keep_their_depth_and_large_ones_are_cropped_on_the_page(compare, monkeypatch):
    monkeypatch.setattr("elastica_cli.compare.gallery.PREVIEW_SIDE", 20)
    tifffile.imwrite("deep.tif", CLEAN * np.uint16(16))
    assert compare("deep.tif -m halm").status == 0
    assert tifffile.imread("out/halm.tif").dtype == np.uint16
    np.testing.assert_allclose(previews()[0], CLEAN[6:26, 6:26], atol=1)
    assert "shows 20×20 pixels" in Path("out/index.html").read_text("utf-8")


def test_the_results_of_a_jpeg_are_lossless(compare):
    Image.open("noisy.png").save("photo.jpg")
    assert Image.open(compare("photo.jpg -m halm --json").record["output"]).format == "PNG"


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("noisy.png clean.png -o -", 2, "elastica metrics noisy.png clean.png"),
        ("noisy.png --sigmas 0.1,0.2", 2, "Add --degrade"),
        ("clean.png --degrade --sigmas 0.1,0.2 --sigma 0.1", 2, "one of the two"),
        ("clean.png --degrade --sigmas 0.1,0.2 --sweep sigma=0.1", 2, "cannot be swept"),
        ("clean.png --degrade --sigmas 0.1,x", 2, "must be a number"),
        ("noisy.png --seeds 0", 2, "--seeds must be at least 1"),
        ("noisy.png --target -1", 2, "--target must be at least 0"),
        ("noisy.png --chart-format eps", 2, "png, svg, pdf"),
        ("noisy.png -c fast -c dg-variational-deblur", 2, "differ in psf"),
        ("clean.png --degrade -c fast -c halm-speckle", 2, "Give --noise"),
        ("noisy.png absent.png", 1, "absent.png: no such file"),
        ("noisy.png -o result.png", 2, "needs a folder"),
        ("noisy.png -m halm,ralmm", 2, "Did you mean 'ralm'"),
        ("noisy.png -m dgt --model trv", 2, "These solve trv"),
        ("noisy.png --set tua=1", 2, "Did you mean 'tau'"),
        ("noisy.png --sweep strenght=1,2", 2, "Did you mean 'strength'"),
        ("noisy.png --sweep b", 2, "KEY=VALUE"),
        ("noisy.png --sweep b=0,-1", 2, "at least 0"),
        ("noisy.png --sweep tau=1,x", 2, "must be a number"),
        ("noisy.png --sweep method=dg,halm", 2, "--methods"),
        ("noisy.png --holes 0.5", 2, "--degrade"),
        ("clean.png --degrade --reference clean.png", 2, "Leave out --reference"),
        ("clean.png --degrade --holes 0.5 --psf box:3", 2, "one of the two"),
        ("clean.png --degrade --psf auto", 2, "a PSF to blur with"),
        ("noisy.png --psf auto --psf-size 99", 2, "larger than the image"),
        ("noisy.png --psf box:99", 1, "larger than the image"),
        ("noisy.png --mask rect:1,1,4,4 --grow 99", 1, "whole image"),
        ("absent.png", 1, "no such file"),
    ],
)
def test_mistakes_are_named_before_any_work(compare, options, status, message):
    done = compare(options)
    assert (done.status, sorted(os.listdir())) == (status, ["clean.png", "noisy.png"])
    assert message in done.err
    assert done.err.count("\n") == 1
