import numpy as np

import bench
from bench.performance.summary import summarise
from bench.reporting.trials.plots import curve_plots
from bench.store.database import connect
from support import random_trial


def test_censoring_ticks_leave_room_to_see_a_large_trials_curves():
    bench.compare(random_trial(1, 5000), "logrank")
    with connect("bench.db") as db:
        (plot,) = curve_plots(summarise(db).run.datasets[0])
    ticks = [line.get_xdata() for line in plot.figure.axes[0].lines if line.get_marker() == "|"]
    assert len(ticks) == 2
    for times in ticks:  # censoring is uniform from 2 to 30
        assert 30 / 100 < np.diff(times).min() < np.diff(times).max() < 2
