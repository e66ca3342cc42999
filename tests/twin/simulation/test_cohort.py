import itertools
from dataclasses import replace

import equinox as eqx
import h5py
import numpy as np
import pytest
import toy
import xarray as xr
from toy import study

import experiments
import twin
from twin.core.errors import InputError, TwinError
from twin.data.store import load_subject, save_subject
from twin.running.examination import examine
from twin.running.recovery import moment_errors
from twin.simulation.cohort import batches, simulate_subjects, store_batch
from twin.study.schedule import schedule


def same(a, b):
    for left, right in ((a.recording, b.recording), (a.truth, b.truth)):
        assert left.events == tuple(replace(e, value=pytest.approx(e.value)) for e in right.events)
        assert left.signals.keys() == right.signals.keys()
        for name in left.signals:
            np.testing.assert_allclose(left[name].values, right[name].values, rtol=1e-6)
        for name in left.moments:
            np.testing.assert_allclose(left.moments[name], right.moments[name])


@pytest.fixture(scope="module")
def people():
    return list(simulate_subjects(study))


def test_later_subjects_never_change_earlier_schedules():
    assert list(schedule(study.protocol, 3)) == list(schedule(study.protocol, 9))[:3]


def test_shared_units_carry_their_wear_and_are_never_worn_twice_at_once():
    visits = sorted(
        (v for visits in schedule(study.protocol, 9) for v in visits), key=lambda v: (v.unit, v.start)
    )
    for _, worn in itertools.groupby(visits, key=lambda v: v.unit):
        worn = list(worn)
        assert [v.wear for v in worn] == [250 * k for k in range(len(worn))]
        assert worn[-1].wear < 900
        assert all(a.start + a.duration <= b.start + 1 for a, b in itertools.pairwise(worn))
    assert 2 < len({v.unit for v in visits}) < 9


def test_a_subject_is_the_same_whatever_the_batch_piece_or_cohort(people):
    other = list(simulate_subjects(study.set({"subjects": 3, "batch": 3, "piece_minutes": 5})))
    for a, b in zip(other, people, strict=False):
        same(a, b)


def test_values_seeds_and_sizes_do_not_recompile(people):
    traces = len(toy.TRACES)
    changes = {
        "seed": 5,
        "subjects": 3,
        "population.delay": 3,
        "protocol.length": 400,
        "faults.motion.level": 1,
    }
    other = list(simulate_subjects(study.set(changes)))
    assert len(toy.TRACES) == traces
    assert other[0].recording.duration == 800 != people[0].recording.duration


def test_a_fault_acts_during_its_hidden_episodes_only(people):
    shaken = next(simulate_subjects(study.set({"faults.motion.level": 1})))
    change = shaken.recording["volts"].values - people[0].recording["volts"].values
    times, inside = shaken.recording["volts"].times, False
    for event in shaken.truth.named("motion"):
        inside |= (times > event.start - 1) & (times < event.end + 3)
    assert change[inside].mean() > 4 and np.abs(change[~inside]).max() < 1e-5
    assert not shaken.recording.named("motion")


def test_a_pipeline_sees_neither_labels_nor_truth(people):
    class Spy(toy.Means):
        def features(self, recording, device):
            assert {event.name for event in recording.events} == {"visit"}
            assert list(recording.signals) == ["volts"]
            return super().features(recording, device)

    assert len(people[0].recording.named("answer")) == 2
    assert examine(replace(study, analysis=Spy()), people[0]).table["clock"].max() == 240


def test_clipping_is_counted():
    subject = next(simulate_subjects(study.set({"device.rail": 3.2})))
    at_rail = np.mean(subject.recording["volts"].values >= np.float32(3.2))
    assert subject.checks["the volts channel clips"] == pytest.approx(at_rail, abs=0.01) and at_rail > 0.1


def test_a_model_that_forgets_to_resume_fails_loudly():
    class Forgetful(eqx.Module):
        def __call__(self, state, tracks, piece):
            total = (0.0 if state is None else state) + piece.times()
            return total[-1], total

    with pytest.raises(TwinError, match="population is not a number"):
        next(simulate_subjects(replace(study, population=Forgetful())))


def test_files_hold_what_memory_holds_and_open_as_netcdf(people, tmp_path):
    cohort = experiments.simulate(study, tmp_path)
    for stored, person in zip(cohort, people, strict=True):
        same(stored, person)
    with xr.open_datatree(cohort.paths[0], engine="h5netcdf") as tree:
        assert list(tree.data_vars) == ["volts"] and tree["volts"].units == "V"
        np.testing.assert_array_equal(tree["truth/level"], people[0].truth["level"].values)

    data = bytearray(cohort.paths[0].read_bytes())
    data[data.index(people[0].recording["volts"].values[:8].astype("<f4").tobytes())] ^= 1
    cohort.paths[0].write_bytes(data)
    with pytest.raises(InputError, match=r"subject-0001\.nc is damaged"):
        load_subject(cohort.paths[0])


def test_a_file_with_a_damaged_header_is_named(tmp_path):
    beats = twin.Recording({}, moments={"beats": np.arange(9.0)})
    save_subject(path := tmp_path / "one.nc", twin.Subject(beats, beats))
    with h5py.File(path) as file:
        header = h5py.h5o.get_info(file["moments/beats"].id).addr
    data = bytearray(path.read_bytes())
    data[header + 20] ^= 255
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"one\.nc is damaged"):
        load_subject(path)


def test_a_streamed_file_is_that_of_a_subject_who_was_held(tmp_path, monkeypatch):
    batch = next(batches(study))
    assert list(store_batch(study, batch, {1: tmp_path / "held.nc"})) == [1]
    monkeypatch.setattr("twin.simulation.cohort._SMALL_BYTES", 0)
    assert not store_batch(study, batch, {1: tmp_path / "streamed.nc"})
    same(*(load_subject(tmp_path / name) for name in ("held.nc", "streamed.nc")))


def test_moments_are_matched_after_one_lag():
    truth = np.cumsum(np.random.default_rng(0).uniform(0.7, 0.9, 100))
    assert moment_errors(truth + 0.4, truth) == pytest.approx({"f1": 1, "interval_error": 0}, abs=1e-9)
    assert moment_errors(truth[::2], truth)["f1"] == pytest.approx(2 / 3)
    jittered = truth + 0.005 * (-1) ** np.arange(100)
    assert moment_errors(jittered, truth)["interval_error"] == pytest.approx(0.01)
