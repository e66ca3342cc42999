"""What a release stored still opens whole. These fixtures are never made again."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pulses import beat_times, pulse

import experiments
import twin
from twin.fitting import Fit
from twin.study import studyfile

STORED = Path(__file__).parent / "fixtures/format-1"
LATER = STORED.with_name("06232ce")
"""What that release added to format 1: composed devices, assumptions, posteriors and features."""


def flat(table, prefix=""):
    for key, value in table.items():
        yield from flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


@pytest.mark.parametrize("path", sorted(STORED.glob("studies/*.toml")), ids=lambda path: path.stem)
def test_study_files_keep_every_value(path):
    written = dict(flat(tomllib.loads(path.read_text("utf-8"))))
    study = experiments.load_study(path)
    assert (written.pop("format"), written.pop("base")) == (1, study.name)
    assert len(written) > 50 and written.items() <= study.settings().items()


def test_a_cohort_opens():
    (subject,) = twin.Cohort.open(STORED)
    recording = subject.recording
    assert len(recording.signals) == 9 and recording.duration == 300
    assert (recording["pulse"].rate, recording["glucose"].unit) == (143, "A")
    assert [event.label for event in recording.named("game", "visit")] == [False, True]
    assert len(subject.truth.moments["beats"]) == pytest.approx(
        300 * subject.truth["heart_rate"].values.mean(), abs=2
    )


def test_a_fit_opens_and_enters_a_study():
    written = json.loads((STORED / "fit.json").read_text("utf-8"))
    assert Fit.load(STORED / "fit.json")["sensitivity"].value == written["derived"]["sensitivity"]["value"]
    sensor = experiments.load_study("eskin", sensors={"glucose": STORED / "fit.json"}).device.glucose
    assert abs(sensor.sensitivity()) == pytest.approx(
        abs(written["derived"]["sensitivity"]["value"]), rel=0.05
    )


def test_a_detector_gives_the_scores_that_it_gave():
    expected = json.loads((STORED / "scores.json").read_text("utf-8"))["recordings"][0]["windows"]
    found = experiments.predict(STORED / "detector", STORED / "cohort/subject-0001.nc").to_dict()
    scores = [[window["score"] for window in side] for side in (found["recordings"][0]["windows"], expected)]
    assert np.ptp(scores[1]) > 0.2
    np.testing.assert_allclose(*scores, atol=0.02)


def test_a_field_detector_keeps_the_first_layer_of_its_release():
    detector, study = experiments.load_detector(STORED / "field-detector")
    recordings = [twin.Recording({"ppg": pulse(beat_times(1800, bpm), 1800, 12)}) for bpm in (60, 80, 100)]
    scores = [detector.predict(study.analysis.features(one, study.device))[0] for one in recordings]
    expected = json.loads((STORED / "field-scores.json").read_text("utf-8"))
    assert np.ptp(expected) > 0.02
    np.testing.assert_allclose(scores, expected, atol=1e-6)


def test_a_resolved_wristband_file_still_makes_people_like_those_of_its_release():
    table = twin.tabulate(experiments.load_study(STORED / "studies/wristband.toml", subjects=12))
    rest = table[table.stress == 0].groupby("subject")[["heart_rate", "conductance"]].median().median()
    assert 60 * rest.heart_rate == pytest.approx(74, abs=8) and 0.4e-6 < rest.conductance < 10e-6


def test_a_composed_study_keeps_its_device_its_assumptions_and_its_fit(tmp_path):
    studyfile.save(experiments.load_study(LATER / "study.toml"), tmp_path / "again.toml")
    before, after = (
        dict(flat(tomllib.loads(path.read_text("utf-8"))))
        for path in (LATER / "study.toml", tmp_path / "again.toml")
    )
    assert {"assumptions", "fitted", "requirements"} <= {name.partition(".")[0] for name in before}
    assert before.items() <= after.items()


def test_a_posterior_opens_and_enters_a_study():
    written = json.loads((LATER / "fit.json").read_text("utf-8"))
    assert Fit.load(LATER / "fit.json")["offset"].value == written["parameters"]["offset"]["value"]
    study = experiments.load_study("eskin", sensors={"sodium": LATER / "fit.json"})
    assert study.device.sodium.efficiency == pytest.approx(written["parameters"]["efficiency"]["value"])


def test_stored_features_open():
    (table,) = twin.stored_features(LATER)
    assert len(table) == 78 and table.groupby("subject")["end"].max().tolist() == [1200, 1200]
