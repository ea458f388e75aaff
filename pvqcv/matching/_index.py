"""The keypoint processor of paper fig. 7: a store of PVQ codes, and its search."""

import copy
import dataclasses
import os
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native.search import MAX_CODE_BYTES
from pvqcv.core._internal import encode, run_jobs, thread_count, whole_number

from . import _archive, _descriptors, _scan
from ._descriptors import Kind
from ._layouts import IndexLayout, Layout, TallyLayout, directions
from ._matches import DEFAULT_RATIO, Matches, check_ratio, distances
from ._store import CodeStore
from ._transform import DescriptorTransform, bundled_transform

_CONTENT = "descriptor index"
_MIN_CODE_BYTES = 4
_QUERIES_PER_PASS = 2048
_CROSS_CHECK_SIDE = 1024


class DescriptorIndex:
    """Keeps each descriptor in `code_bytes` bytes, from 4 to 256, and finds those most like a query.

    `kind` is "sift" or "orb" for OpenCV's descriptors, or "float" for any real vectors. `transform` is a
    fitted DescriptorTransform, None for the paper's plain form, or "default": the bundled transform for
    SIFT and ORB, and none for "float". `threads` is None for all cores.

    Wherever descriptors are taken, None and an empty array mean none, and a 1-D array means one.
    Several threads may search at once, also while one other adds.
    """

    def __init__(
        self,
        kind: Kind,
        code_bytes: int = 16,
        threads: int | None = None,
        *,
        transform: DescriptorTransform | Literal["default"] | None = "default",
    ) -> None:
        _descriptors.check_kind(kind)
        self._kind = kind
        self._code_bytes = whole_number(code_bytes, "code_bytes", _MIN_CODE_BYTES, MAX_CODE_BYTES)
        self._threads = thread_count(threads)
        self._store = CodeStore.of(np.empty((0, self._code_bytes), np.uint8))
        self._columns = _descriptors.COLUMNS.get(kind)
        self._layout: Layout | None = None  # plain "float" waits for its first descriptors
        self._transform = _chosen_transform(transform, kind)
        if self._transform:
            self._layout = TallyLayout.filling(self._code_bytes, self._transform._components)
            self._transform = self._transform._strongest(self._layout.n)
            self._columns = self._columns or len(self._transform._mean)
        elif self._columns:
            self._layout = self._plain_layout(self._columns)

    @property
    def kind(self) -> Kind:
        return self._kind

    @property
    def code_bytes(self) -> int:
        return self._code_bytes

    def __len__(self) -> int:
        return self._store.count

    def __repr__(self) -> str:
        pyramid = f" on P({self._layout.n}, {self._layout.k})" if self._layout else ""
        return f"<DescriptorIndex of {len(self)} {self._kind!r} codes of {self._code_bytes} bytes{pyramid}>"

    def add(self, descriptors: ArrayLike | None) -> range:
        """Store descriptors of shape (n, N), and return their ids, which count on from `len(self)`.

        Raises ValueError, and stores none, if any is not valid for the index's kind.
        """
        rows = _descriptors.checked_rows(descriptors, self._kind, self._columns, "descriptors")
        first = len(self)
        if len(rows):
            layout = self._layout or self._plain_layout(rows.shape[1])
            chunks = list(_descriptors.chunks(rows))

            def pack(number: int) -> None:
                chunks[number] = layout.pack(encode(self._vectors(chunks[number]), layout.k).pulses)

            run_jobs(pack, range(len(chunks)), self._threads)
            self._layout, self._columns = layout, rows.shape[1]
            self._store = self._store.extended(np.concatenate(chunks))
        return range(first, len(self))

    def search(self, queries: ArrayLike | None, k: int = 2) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """The similarity and ids of the `k` best codes for each query, best first, both of shape (n, k).

        Similarity is the cosine of paper eq. 19, after the transform. Of equals the lower id comes first.
        Where fewer than `k` are stored, the id is -1 and the similarity -inf.
        """
        k = whole_number(k, "k", 1, 2**31 - 1)
        store, layout = self._store, self._layout
        rows = _descriptors.checked_rows(queries, self._kind, self._columns, "queries")
        similarity = np.full((len(rows), k), -np.inf, np.float32)
        ids = np.full((len(rows), k), -1, np.int64)
        keep = min(k, store.count)
        if layout is None or keep == 0:
            return similarity, ids
        for start in range(0, len(rows), _QUERIES_PER_PASS):
            batch = slice(start, start + _QUERIES_PER_PASS)
            parts = [
                _scan.integer_queries(self._vectors(c), layout.k) for c in _descriptors.chunks(rows[batch])
            ]
            integers, scales = map(np.concatenate, zip(*parts, strict=True))
            scores, ids[batch, :keep] = _scan.scan(integers, layout, store, keep, self._threads)
            similarity[batch, :keep] = np.clip(scores / scales[:, None], -1, 1)
        return similarity, ids

    def match(
        self, queries: ArrayLike | None, *, ratio: float | None = DEFAULT_RATIO, cross_check: bool = False
    ) -> Matches:
        """Each query's best code, if it passes the tests.

        The ratio test wants its distance below `ratio` times the second best's; None turns it off. With
        `cross_check`, the query must also be the best of all the queries for that code.
        """
        check_ratio(ratio)
        rows = _descriptors.checked_rows(queries, self._kind, self._columns, "queries")
        similarity, ids = self.search(rows, k=2)
        passed = ids[:, 0] >= 0
        if ratio is not None:
            nearest, second = distances(similarity).T
            passed &= nearest < ratio * second
        matches = Matches(np.arange(len(rows), dtype=np.int64), ids[:, 0], similarity[:, 0])[passed]
        if cross_check and len(matches):
            matches = matches[self._best_queries(rows, matches.ids) == matches.queries]
        return matches

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the codes and the transform to one file, whole or not at all."""
        _archive.write_archive(path, _CONTENT, *self._stored())

    @classmethod
    def load(cls, path: str | os.PathLike[str], threads: int | None = None) -> Self:
        """Read what `save` wrote. Codes of 8 MiB or more are memory-mapped, and `add` still works.

        Raises ValueError for a damaged file or one of another sort.
        """
        threads = thread_count(threads)
        with _archive.read_archive(path, _CONTENT) as (header, arrays):
            return cls._from_stored(header, arrays, threads)

    def _plain_layout(self, columns: int) -> IndexLayout:
        n = _descriptors.dimensions(self._kind, columns)
        return IndexLayout.filling(self._code_bytes, n, signed=self._kind != "sift")

    def _vectors(self, rows: np.ndarray) -> NDArray[np.float64]:
        if self._transform:
            return self._transform._apply(rows)
        return _descriptors.unit_vectors(rows, self._kind, root=False)

    def _best_queries(self, rows: np.ndarray, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each of those codes, the first query that is most like it."""
        assert self._layout
        codes = self._store.take(ids)
        highest, best = np.full(len(ids), -np.inf), np.zeros(len(ids), np.int64)
        first_query = 0
        for chunk in _descriptors.chunks(rows):
            vectors = self._vectors(chunk)
            for start in range(0, len(ids), _CROSS_CHECK_SIDE):
                part = slice(start, start + _CROSS_CHECK_SIDE)
                cosines = directions(self._layout, codes[part]) @ vectors.T
                # Equal queries can differ by rounding, and then every match to a code must name one winner.
                cosines = cosines.astype(np.float32)
                peaks = cosines.max(axis=1)
                best[part] = np.where(peaks > highest[part], first_query + cosines.argmax(axis=1), best[part])
                highest[part] = np.maximum(peaks, highest[part])
            first_query += len(chunk)
        return best

    def _part(self, ids: range) -> Self:
        """An index of only those codes, numbered from 0."""
        part = copy.copy(self)
        part._store = CodeStore.of(self._store.take(np.arange(ids.start, ids.stop)))
        return part

    def _stored(self) -> tuple[_archive.Header, _archive.Pieces]:
        header = {
            "kind": self._kind,
            "code_bytes": self._code_bytes,
            "columns": self._columns,
            "layout": self._layout and dataclasses.asdict(self._layout),
        }
        return header, {
            "codes": self._store.segments,
            **(self._transform._stored() if self._transform else {}),
        }

    @classmethod
    def _from_stored(cls, header: _archive.Header, arrays: _archive.Arrays, threads: int) -> Self:
        transform = DescriptorTransform._from_stored(header["kind"], arrays) if "axes" in arrays else None
        index = cls(header["kind"], header["code_bytes"], threads, transform=transform)
        codes = _archive.stored_array(arrays, "codes", np.uint8, None, index._code_bytes)
        if index._layout is None and len(codes):
            index._columns = whole_number(header["columns"], "columns", 1, _descriptors.MAX_COLUMNS)
            index._layout = index._plain_layout(index._columns)
        if any(header[name] != value for name, value in index._stored()[0].items()):
            raise ValueError("its header does not fit its arrays")
        index._store = CodeStore.of(codes)
        return index


def _chosen_transform(transform: object, kind: Kind) -> DescriptorTransform | None:
    if isinstance(transform, str) and transform == "default":
        return None if kind == "float" else bundled_transform(kind)
    if transform is not None and not isinstance(transform, DescriptorTransform):
        raise ValueError(f"transform must be a DescriptorTransform, 'default' or None; got {transform!r:.60}")
    if transform and transform.kind != kind:
        raise ValueError(f"the transform was fitted on kind {transform.kind!r}, but the index is {kind!r}")
    return transform
