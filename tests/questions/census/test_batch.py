"""Many hospitals in one run: locally, resumed, and on a Dask cluster."""

import subprocess
import sys
import time
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from validation.hospitals import synthetic_stays
from wardcast.progress import listening

NAMES = ["007", "North", "a/b", "south"]


@pytest.fixture(scope="module")
def stays():
    return pl.concat(
        synthetic_stays(40, 70, seed).with_columns(hospital=pl.lit(name))
        for seed, name in enumerate(NAMES)
    )


@pytest.fixture(scope="module")
def local(stays):
    return wardcast.forecast(stays, by="hospital", horizon=7)


def test_each_part_gets_the_forecast_that_it_would_get_alone(stays, local):
    assert local.overview["hospital"].to_list() == NAMES
    for name in NAMES[:2]:
        alone = wardcast.forecast(stays.filter(hospital=name), horizon=7)
        assert_frame_equal(local.census.filter(hospital=name).drop("hospital"), alone.census)


def test_bad_data_fail_only_their_hospital(stays, cli, tmp_path):
    broken = (
        pl.when(hospital="North").then(pl.lit("soon")).otherwise(pl.col("start").cast(pl.String))
    )
    stays.with_columns(start=broken).write_csv(tmp_path / "stays.csv")
    (tmp_path / "beds.csv").write_text("hospital,unit,capacity\n007,icu,2\nWest,icu,9\n")
    out, flags = tmp_path / "out", ["--by", "Hospital", "--capacity", tmp_path / "beds.csv"]
    done = cli("forecast", tmp_path / "stays.csv", *flags, "--out", out, "--horizon", 7)
    assert done.exit_code == 0, done.stderr
    ((name, error),) = pl.read_csv(out / "failures.csv").rows()
    first_row = stays["hospital"].eq("North").arg_true()[0] + 2
    assert name == "North"
    assert f"stays.csv, row {first_row}" in error
    assert "West" in done.stderr
    assert "007, icu" in done.stdout
    assert {path.name for path in out.glob("model*")} == {
        "model-007.yaml",
        "model-a_b.yaml",
        "model-south.yaml",
    }
    assert not list(out.glob(".*"))


@pytest.mark.parametrize("layout", ["folders", "one file"])
def test_parquet_is_read_a_hospital_at_a_time(stays, local, tmp_path, layout):
    source = tmp_path / "stays.parquet"
    stays.write_parquet(source, partition_by="hospital" if layout == "folders" else None)
    result = wardcast.forecast(source, by="hospital", horizon=7)
    assert_frame_equal(result.census, local.census)
    result.save(tmp_path / "out")
    assert_frame_equal(wardcast.rerun(tmp_path / "out").census, local.census)


def test_an_interrupted_batch_resumes(stays, local, tmp_path):
    def stop_after_two(task, done, total):
        if task.key == "batch.running" and done == 2:
            raise KeyboardInterrupt

    def reused(table):
        with wardcast.execution(workers=1, resume=tmp_path):
            result = wardcast.forecast(table, by="hospital", horizon=7)
        counts = [
            n.message.values["count"] for n in result.notices if n.message.key == "batch.reused"
        ]
        return result, sum(counts)

    with pytest.raises(KeyboardInterrupt), listening(stop_after_two):
        reused(stays)
    result, count = reused(stays)
    assert count == 2
    assert_frame_equal(result.census, local.census)
    assert_frame_equal(result.remarks, local.remarks)
    assert reused(stays[:-1])[1] == 3


def test_finished_parts_hold_no_patient_and_still_give_the_rejected_rows(stays, tmp_path):
    two = stays.filter(pl.col("hospital").is_in(NAMES[:2])).with_row_index("number")
    start = pl.when(pl.col("number") % 200 == 7).then(pl.lit("soon")).otherwise("start")
    two.with_columns(start=start, name=pl.format("Patient {}", "number")).write_csv(tmp_path / "a")
    with wardcast.execution(workers=1, resume=tmp_path / "parts"):
        first, again = (wardcast.forecast(tmp_path / "a", by="hospital", horizon=2) for _ in "12")
    assert "batch.reused" in [notice.message.key for notice in again.notices]
    assert first.rejected["name"][0] == "Patient 7"
    assert_frame_equal(again.rejected, first.rejected)
    paths = list((tmp_path / "parts").iterdir())
    assert len(paths) == 2
    for path in paths:
        with zipfile.ZipFile(path) as archive:
            stored = pl.read_parquet(archive.read("rejected"))
        assert all(cells.name.startswith("rejected_") for cells in stored if cells.count())


def test_local_processes_give_the_same_result(stays, local):
    with wardcast.execution(workers=2):
        assert_frame_equal(wardcast.forecast(stays, by="hospital", horizon=7).census, local.census)


def test_a_backtest_by_hospital(stays):
    result = wardcast.backtest(stays, by="hospital", horizon=7)
    alone = wardcast.backtest(stays.filter(hospital="south"), horizon=7)
    assert_frame_equal(result.scores.filter(hospital="south").drop("hospital"), alone.scores)
    assert "4 of 4" in result.summary()


@pytest.fixture
def cluster():
    """A scheduler on loopback, and two worker processes that nothing restarts."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **options) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield address, workers, client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_local_result_even_when_a_worker_is_killed(stays, local, cluster):
    address, workers, client = cluster
    with wardcast.execution(scheduler=address):
        assert_frame_equal(wardcast.forecast(stays, by="hospital", horizon=7).census, local.census)
    assert all(client.run(lambda: "wardcast.population.engine.counts" in sys.modules).values())

    def kill_one(task, done, total):
        if task.key == "batch.running" and done == 1:
            workers[0].kill()
            time.sleep(0.2)

    with wardcast.execution(scheduler=address), listening(kill_one):
        survived = wardcast.forecast(stays, by="hospital", horizon=7)
    assert workers[0].wait(10) != 0
    assert_frame_equal(survived.census, local.census)
    assert_frame_equal(survived.demand, local.demand)
