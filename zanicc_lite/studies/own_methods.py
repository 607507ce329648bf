"""Taking a researcher's own method of reconstruction, and checking what it gives back.

A method is any function ``method(modern, counts, draws, seed)``. It gets the training `ModernSet`
and the counts to reconstruct, shape (n_samples, n_taxa). It returns draws of climate in natural
units, shape (n_samples, draws, n_variables).
"""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zanicc_lite.calibration.folds import block_folds, random_folds
from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.files import as_path

Function = Callable[[ModernSet, np.ndarray, int, int], ArrayLike]
Method = str | Function  # one of ours by name, "module:function", or the function itself
Methods = Method | Sequence[Method] | Mapping[str, Method]
SIGNATURE = "method(modern, counts, draws, seed)"
BLOCK_DEGREES = 5


def from_regressor(regressor: Any) -> Function:
    """Make a method for `validate` or `score_past` out of a scikit-learn regressor.

    A copy of it learns each variable from the square roots of the taxa's shares. A draw is its
    prediction plus the cross-validated errors of one training sample, as for WA-PLS. The folds are
    blocks of 5° if the coordinates allow it, and otherwise random.

    Examples
    --------
    >>> from sklearn.linear_model import RidgeCV
    >>> from_regressor(RidgeCV()).__name__
    'RidgeCV'
    """
    if isinstance(regressor, type) or not hasattr(regressor, "predict"):
        raise InputError(f"from_regressor needs a regressor, such as RidgeCV(), not {regressor!r}.")
    from sklearn.base import clone
    from sklearn.model_selection import PredefinedSplit, cross_val_predict

    def method(modern: ModernSet, counts: np.ndarray, draws: int, seed: int) -> np.ndarray:
        model = _seeded(clone(regressor), seed)
        folds = PredefinedSplit(_spatial_folds(modern, seed))
        known = hellinger(modern.counts)
        new = hellinger(counts)
        held_out = [cross_val_predict(model, known, x, cv=folds) for x in modern.climate.T]
        predicted = [model.fit(known, x).predict(new) for x in modern.climate.T]
        errors = modern.climate - np.column_stack(held_out)
        drawn = np.random.default_rng(seed).choice(errors, (len(counts), draws))
        return np.column_stack(predicted)[:, None] + drawn

    method.__name__ = type(regressor).__name__
    return method


def named_methods(methods: Methods, ours: Iterable[str]) -> dict[str, Method]:
    """Give each method a name of its own. In the result, a string is always one of `ours`."""
    if isinstance(methods, Mapping):
        named = {str(name): _resolved(method, ours) for name, method in methods.items()}
    else:
        is_several = isinstance(methods, Iterable) and not isinstance(methods, str)
        given: list[Any] = list(methods) if is_several else [methods]  # type: ignore[arg-type]
        reserved = {method for method in given if isinstance(method, str)}
        named = {}
        for method in (_resolved(method, ours) for method in given):
            if isinstance(method, str):
                named[method] = method
            elif method not in named.values():
                named[_free_name(method, reserved | set(named))] = method
    if not named:
        raise InputError(f"Give at least one method: a function, or any of {', '.join(ours)}.")
    return named


def checked_draws(
    method: Function,
    modern: ModernSet,
    counts: np.ndarray,
    draws: int,
    seed: int,
    *,
    what: str,
    positive: Sequence[str] = (),
) -> np.ndarray:
    """Call a method on copies of the data, and refuse its result unless it can be scored.

    `what` names the method and the occasion, as in ``"The method mine, in fold 2 of 5,"``.
    The variables in `positive` are scored as logs.
    """
    try:
        returned = method(replace(modern), counts.copy(), draws, seed)  # replace copies the arrays
    except Exception as error:
        raise InputError(f"{what} failed. {_described(error)}") from error
    wanted = (len(counts), draws, len(modern.variables))
    need = f"It must return numbers of shape (samples, draws, variables), here {wanted}."
    try:
        found: np.ndarray = np.array(np.ma.filled(np.ma.asarray(returned, dtype=float), np.nan))
    except (TypeError, ValueError):
        found = np.empty(())
    if found.shape != wanted:
        gave = f"shape {found.shape}" if found.ndim else f"a {type(returned).__name__}"
        raise InputError(f"{what} returned {'nothing' if returned is None else gave}. {need}")
    is_logged = np.isin(modern.variables, positive)
    if (unusable := ~np.isfinite(found) | (is_logged & (found <= 0))).any():
        i, r, k = np.argwhere(unusable)[0]
        allowed = "above 0, since it is scored as a log" if is_logged[k] else "a finite number"
        raise InputError(
            f"{what} returned {found[i, r, k]:g} as {modern.variables[k]} for counts[{i}]. "
            f"Every draw of it must be {allowed}."
        )
    return found


def _resolved(method: Any, ours: Iterable[str]) -> Method:
    if isinstance(method, str) and ":" not in method:
        check_choice("method", method, ours)
        return method
    function = _imported(method) if isinstance(method, str) else method
    if hasattr(function, "predict") and not callable(function):
        raise InputError(f"Wrap the regressor {function!r} in studies.from_regressor(...).")
    if not callable(function):
        raise InputError(f"A method must be a name or a function {SIGNATURE}, not {method!r}.")
    return function


def _imported(address: str) -> Any:
    """Find ``module:function`` or ``folder/file.py:function``, from the working folder."""
    home, _, name = address.rpartition(":")
    is_file = home.endswith(".py")
    folder = str(as_path(home).parent.absolute() if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # it stays, as the method may import its neighbours when it runs
    try:
        names = runpy.run_path(str(as_path(home))) if is_file else vars(import_module(home))
    except Exception as error:
        raise InputError(f"Cannot load the method {address}. {_described(error)}") from error
    if name not in names:
        raise InputError(
            f"Cannot load the method {address}: nothing called {name!r} is in "
            f"{names.get('__file__', home)}. Give module:function, or file.py:function."
        )
    return names[name]


def _described(error: Exception) -> str:
    """Say what went wrong, and at which line of the file that the method is in."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if f.filename != __file__ and "importlib" not in f.filename]
    theirs = [f for f in theirs if "runpy" not in f.filename]
    text = f"{type(error).__name__}: {error}"
    if not theirs:
        is_miscalled = isinstance(error, TypeError)
        return f"{text}. It is called as {SIGNATURE}." if is_miscalled else text
    last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f"{text}\n  at line {last.lineno} of {last.filename}: {last.line}"


def _free_name(function: Function, taken: set[str]) -> str:
    inner = getattr(function, "func", function)  # of a functools.partial
    stem = getattr(inner, "__name__", type(inner).__name__).strip("<>")
    names = [stem, *(f"{stem} {k + 2}" for k in range(len(taken)))]
    return next(name for name in names if name not in taken)


def _seeded(model: Any, seed: int) -> Any:
    """Give the seed to each part of a regressor that takes one and has none."""
    unset = [name for name, value in model.get_params().items() if value is None]
    return model.set_params(**{name: seed for name in unset if name.endswith("random_state")})


def _spatial_folds(modern: ModernSet, seed: int) -> np.ndarray:
    with suppress(InputError):  # if there are no coordinates, or too few blocks
        return block_folds(modern, degrees=BLOCK_DEGREES)
    return random_folds(modern, seed=seed)
