"""A solve as a guest in Python's process: callbacks, threads, Ctrl-C and fork.

Where a test must know that a solve is under way, its model reads a named pipe.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import imela

posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes, signals or fork")
MEAN = 'data T = csv("pipe") var x minimize sumsq(T.a - x)'


def test_a_callback_sees_each_iteration_on_the_calling_thread(rosenbrock: imela.Model) -> None:
    seen: list[tuple[int, imela.Progress]] = []
    solution = rosenbrock.solve(callback=lambda progress: seen.append((threading.get_ident(), progress)))
    assert {thread for thread, _ in seen} == {threading.get_ident()}
    assert {progress.iteration for _, progress in seen} == set(range(solution.iterations + 1))
    assert seen[0][1].objective == pytest.approx(24.2)


@pytest.mark.parametrize("starts", [1, 20])
def test_a_callback_stops_the_solve(rosenbrock: imela.Model, starts: int) -> None:
    solution = rosenbrock.solve(callback=lambda progress: progress.iteration == 3, starts=starts)
    assert solution.status == "interrupted"
    assert solution.objective == pytest.approx(
        (1 - solution["x"]) ** 2 + 100 * (solution["y"] - solution["x"] ** 2) ** 2
    )


def test_what_a_callback_raises_is_raised(rosenbrock: imela.Model) -> None:
    with pytest.raises(ZeroDivisionError):
        rosenbrock.solve(callback=lambda progress: 1 / (progress.iteration - 2) > 5, starts=4)


def test_a_callback_may_solve(rosenbrock: imela.Model, disc: imela.Model) -> None:
    assert rosenbrock.solve(callback=lambda _: disc.solve().status == "solved").status == "interrupted"


@posix
def test_other_threads_run_during_a_solve() -> None:
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        solution = pool.submit(imela.Model(MEAN).solve)
        with open("pipe", "w") as pipe:
            pipe.write("a\n1\n3\n")
    assert solution.result()["x"] == pytest.approx(2)


@posix
def test_ctrl_c_stops_a_solve_that_waits_for_data_and_no_later_one(disc: imela.Model) -> None:
    os.mkfifo("pipe")
    stopped = threading.Event()

    def interrupt() -> None:
        with open("pipe", "w"):
            os.kill(os.getpid(), signal.SIGINT)
            stopped.wait()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        imela.Model(MEAN).solve()
    stopped.set()
    assert disc.solve().status == "solved"


@posix
def test_ctrl_c_stops_endless_iterations() -> None:
    os.mkfifo("pipe")

    def interrupt() -> None:
        with open("pipe", "w") as pipe:
            pipe.write("a\n1\n3\n")
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        imela.Model(MEAN).solve(method="ssg-static", parameters={"eta": 1e-14}, max_steps=2**60)


@posix
def test_the_command_handles_ctrl_c_itself() -> None:
    os.mkfifo("pipe")
    with open("mean.model", "w") as file:
        file.write(MEAN)
    arguments = [sys.executable, "-m", "imela", "solve", "mean.model"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as command, open("pipe", "w"):
        command.send_signal(signal.SIGINT)
        assert "interrupted" in command.communicate()[0]
    assert command.returncode == 1


def test_the_command_starts_without_numpy() -> None:
    script = "import sys, _imela.command; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def mean_of(count: int) -> float:
    """It is large enough to use several threads."""
    model = imela.Model("param a = 0 var x minimize mean(cosh((a - x) / len(a)))")
    return float(model.set(a=np.arange(count)).solve(threads=2, tol=1e-12)["x"])


@posix
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent() -> None:
    assert mean_of(100_001) == pytest.approx(50_000)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(mean_of, [50_001]).get(timeout=300) == pytest.approx(25_000)
