"""A value for each chunk of a table's rows, wherever those lie."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import add, getitem
from typing import Any, Generic, TypeVar

from coarseipw._engine.backend import Backend, Handle
from coarseipw._engine.exchange import Keyed, counts_elsewhere, on_totals
from coarseipw._engine.packing import packed, unpacked
from coarseipw._engine.totals import added

Chunk = TypeVar("Chunk")
Value = TypeVar("Value")


@dataclass(eq=False)
class Dataset(Generic[Chunk]):
    """Lazy: nothing is computed until a pass, such as `sum`, asks for it.

    Datasets that stem from one table are aligned, so a step may take a chunk of each. Each also
    has its value on a `sample` of the rows, which is in memory. Choices are made on the sample,
    and what is reported is summed over the chunks. A short table is its own sample.

    A step is sent to the workers and pickled with the result. So it is a function of a module, a
    `partial` of one, or a method of a small record, and it never refers to a `Dataset`.
    """

    backend: Backend
    is_whole: bool = False  # whether the sample is the only chunk
    has_room: bool = True  # whether `cache` holds anything
    _source: Callable[[], list[Handle]] | None = None
    _step: Callable[..., Chunk] | None = None
    _inputs: Sequence[Dataset[Any]] = ()
    _is_kept: bool = False
    _held: list[Handle] = field(default_factory=list)

    @classmethod
    def of(cls, backend: Backend, chunks: Sequence[Handle]) -> Dataset[Any]:
        return cls(backend, _held=list(chunks))

    @classmethod
    def whole(cls, backend: Backend, chunk: Chunk) -> Dataset[Chunk]:
        return cls(backend, is_whole=True).with_sample(chunk)

    def with_sample(self, sample: Chunk) -> Dataset[Chunk]:
        self.sample = sample
        return self

    @cached_property
    def sample(self) -> Chunk:
        assert self._step is not None
        return self._step(*(dataset.sample for dataset in self._inputs))

    def map(self, step: Callable[..., Value], *others: Dataset[Any]) -> Dataset[Value]:
        """`step(chunk, *other chunks)`, computed anew in each pass that needs it."""
        return Dataset(self.backend, self.is_whole, self.has_room, None, step, (self, *others))

    def extended(self, more: Sequence[Chunk]) -> Dataset[Chunk]:
        """With more chunks at the end."""
        return Dataset(self.backend, False, self.has_room, partial(self._followed_by, more))

    def _followed_by(self, more: Sequence[Chunk]) -> list[Handle]:
        return self.backend.borrowed([*self._handles(), *more])

    def only(self, numbers: Sequence[int]) -> Dataset[Chunk]:
        """The chunks at these positions."""
        if self._step is not None and not self._is_kept:
            first, *others = (dataset.only(numbers) for dataset in self._inputs)
            chosen = first.map(self._step, *others)
            chosen.has_room = self.has_room
            return chosen
        return Dataset(self.backend, False, self.has_room, partial(self._picked, numbers))

    def _picked(self, numbers: Sequence[int]) -> list[Handle]:
        handles = list(self._handles())
        return self.backend.borrowed(handles[number] for number in numbers)

    def keep(self) -> Dataset[Chunk]:
        """Hold what is costly from its first pass on, even if it must go to disk."""
        kept = self if self.has_room or self.is_whole else self.map(packed)
        kept._is_kept = True
        return self if kept is self else kept.map(unpacked)

    def cache(self) -> Dataset[Chunk]:
        """Hold what is cheap from its first pass on, if there is room."""
        return self.keep() if self.has_room else self

    def sum(self, work: Callable[..., Value], *others: Dataset[Any]) -> Value:
        """One pass. `work` returns numbers, arrays, anything else with `+`, or tuples of them."""
        return self.map(work, *others).merge(added)

    def merge(self, merge: Callable[[Chunk, Chunk], Chunk]) -> Chunk:
        if self.is_whole:
            return self.sample
        with self.backend.session():
            return next(self.backend.values([self.backend.merged(merge, self._handles(merge))]))

    def collect(self) -> list[Chunk]:
        """Every chunk's value at once, so they must be small."""
        return self.map(_listed).merge(add)

    def chunks(self) -> Iterator[Chunk]:
        """In the order of the table."""
        if self.is_whole:
            yield self.sample
            return
        with self.backend.session():
            yield from self.backend.values(self._handles())

    def sum_by_key(self: Dataset[Keyed], work: Callable[[Keyed], Value], n_keys: int) -> Value:
        """Total each key's values over all chunks, then sum `work` over batches of the keys."""
        if self.is_whole:
            return work(self.sample)
        with self.backend.session():
            parts = on_totals(self.backend, work, list(self._handles()), n_keys)
            return next(self.backend.values([self.backend.merged(added, parts)]))

    def elsewhere(self: Dataset[Keyed], n_keys: int) -> Dataset[Keyed]:
        """From each chunk's counts of keys, their counts in the chunks before it and after it."""
        return Dataset(self.backend, _source=partial(self._exchanged, n_keys))

    def _exchanged(self, n_keys: int) -> list[Handle]:
        return self.backend.kept(counts_elsewhere(self.backend, list(self._handles()), n_keys))

    def _handles(self, merge: Callable[[Any, Any], Any] | None = None) -> Iterable[Handle]:
        """Each chunk's steps run as one task, which also yields what is to be kept.

        With `merge`, they may come merged already.
        """
        held, pending = self._lineage()
        if not pending:
            return self._held
        order, kept = held + pending, [dataset for dataset in pending if dataset._is_kept]
        plan = partial(
            _run,
            [(d._step, [order.index(source) for source in d._inputs]) for d in pending],
            [order.index(dataset) for dataset in (self, *kept)],
        )
        outputs = self.backend.each(plan, list(zip(*(d._held for d in held), strict=True)))
        by_products: list[Handle] = []

        def own_part(output: Handle) -> Handle:
            by_products.extend(self.backend.call(getitem, output, 1 + i) for i in range(len(kept)))
            return self.backend.call(getitem, output, 0)

        parts = map(own_part, outputs)
        if not kept:
            return parts
        # All are asked for at once, so that each task runs once.
        own = list(parts) if merge is None else [self.backend.merged(merge, parts)]
        everything = self.backend.kept(own + by_products)
        for number, dataset in enumerate(kept):
            dataset._held = self.backend.borrowed(everything[len(own) + number :: len(kept)])
        return everything[: len(own)]

    def _lineage(self) -> tuple[list[Dataset[Any]], list[Dataset[Any]]]:
        """The held datasets that this one stems from, and the steps from them to it, in order."""
        held: list[Dataset[Any]] = []
        pending: list[Dataset[Any]] = []

        def visit(dataset: Dataset[Any]) -> None:
            if dataset in held or dataset in pending:
                return
            if dataset._source is not None and not dataset._held:
                dataset._held = dataset._source()
            if not dataset._held:
                for source in reversed(dataset._inputs):
                    visit(source)
            (held if dataset._held else pending).append(dataset)

        visit(self)
        return held, pending


def _listed(value: Value) -> list[Value]:
    return [value]


def _run(steps: Sequence[tuple[Any, list[int]]], wanted: list[int], *held: Any) -> list[Any]:
    values = list(held)
    for step, inputs in steps:
        values.append(step(*(values[position] for position in inputs)))
    return [values[position] for position in wanted]
