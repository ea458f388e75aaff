"""The keypoint processor of paper fig. 7: a store of PVQ codes, and its search."""

import copy
import dataclasses
import os
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native.search import MAX_CODE_BYTES
from pvqcv.core._internal import encode, run_jobs, thread_count, whole_number

from . import _archive, _descriptors, _fast_scan, _scan
from ._descriptors import Kind
from ._layouts import EnumerativeLayout, Layout, UnaryLayout, directions
from ._matches import DEFAULT_RATIO, Matches, check_ratio, distances
from ._queries import Queries, integer_queries, projected_queries
from ._store import CodeStore
from ._transform import DescriptorTransform, bundled_transform

_CONTENT = "descriptor index"
_MIN_CODE_BYTES = 4
_QUERIES_PER_PASS = 2048
_CROSS_CHECK_SIDE = 1024


class DescriptorIndex:
    """Descriptors stored as small PVQ codes, with an exhaustive search by cosine similarity.

    Several threads may search at once, also while one other adds. `len` is the number of codes.

    Parameters
    ----------
    kind : {"sift", "orb", "float"}
        OpenCV's SIFT (128 columns) or ORB (32 columns of uint8), or any real vectors of up to 8,192.
    code_bytes : int
        The size of a stored descriptor, from 4 to 256.
    threads : int, optional
        The most threads to use. By default, all cores. Results do not depend on it.
    transform : DescriptorTransform, "default" or None
        Applied before encoding. "default" is the bundled one for SIFT and ORB, and none for "float".
        None is the paper's plain form, which matches worse and searches more slowly.
    fast_scan : bool
        Whether the first search with up to 8 queries builds a second form of the codes, which makes such
        searches much faster. It stays in memory, where it takes a little more than the codes (up to 16 times
        as much without a transform). Results and files are the same either way.

    Raises
    ------
    ValueError
        If an argument is out of range, or the transform was fitted on another kind.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.matching import DescriptorIndex
    >>> vectors = np.random.default_rng(0).normal(size=(100, 32))
    >>> index = DescriptorIndex("float", code_bytes=16)
    >>> index.add(vectors)
    range(0, 100)
    >>> similarity, ids = index.search(vectors[[7, 42]] + 0.1, k=1)
    >>> ids.tolist()
    [[7], [42]]
    """

    def __init__(
        self,
        kind: Kind,
        code_bytes: int = 16,
        threads: int | None = None,
        *,
        transform: DescriptorTransform | Literal["default"] | None = "default",
        fast_scan: bool = True,
    ) -> None:
        _descriptors.check_kind(kind)
        self._kind = kind
        self._code_bytes = whole_number(code_bytes, "code_bytes", _MIN_CODE_BYTES, MAX_CODE_BYTES)
        self._threads = thread_count(threads)
        self._fast_scan = bool(fast_scan)
        self._store = CodeStore.of(np.empty((0, self._code_bytes), np.uint8))
        self._columns = _descriptors.COLUMNS.get(kind)
        self._layout: Layout | None = None  # plain "float" waits for its first descriptors
        self._transform = _chosen_transform(transform, kind)
        if self._transform:
            self._layout = UnaryLayout.for_size(self._code_bytes, self._transform._components)
            self._transform = self._transform._truncated(self._layout.n)
            self._columns = self._columns or len(self._transform._mean)
        elif self._columns:
            self._layout = self._plain_layout(self._columns)

    @property
    def kind(self) -> Kind:
        """The kind of descriptor, as it was given."""
        return self._kind

    @property
    def code_bytes(self) -> int:
        """The size of one stored descriptor."""
        return self._code_bytes

    def __len__(self) -> int:
        return self._store.count

    def __repr__(self) -> str:
        pyramid = f" on P({self._layout.n}, {self._layout.k})" if self._layout else ""
        return f"<DescriptorIndex of {len(self)} {self._kind!r} codes of {self._code_bytes} bytes{pyramid}>"

    def add(self, descriptors: ArrayLike | None) -> range:
        """Encode and store descriptors.

        Parameters
        ----------
        descriptors : array_like of shape (n, N) or (N,), or None
            None and an empty array mean none. For "float" without a transform, the first ones fix N.

        Returns
        -------
        range
            Their ids, which count on from `len(self)`.

        Raises
        ------
        ValueError
            If the shape is wrong or a value is not valid for the index's kind. None is then stored.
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
        """Find the `k` nearest codes of each query.

        Parameters
        ----------
        queries : array_like of shape (n, N) or (N,), or None
            Descriptors of the index's kind, as for `add`. They are not quantised.
        k : int
            The number of neighbours, from 1 up.

        Returns
        -------
        similarity : ndarray of float32, shape (n, k)
            The cosine after the transform (paper eq. 19), from -1 to 1, best first.
        ids : ndarray of int64, shape (n, k)
            Of equals, the lower id comes first. Where fewer than `k` codes are stored, the id is -1 and
            the similarity -inf.

        Raises
        ------
        ValueError
            If `k` is below 1, or `add` would refuse the queries.
        """
        k = whole_number(k, "k", 1, 2**31 - 1)
        store, layout = self._store, self._layout
        rows = _descriptors.checked_rows(queries, self._kind, self._columns, "queries")
        top_k = min(k, store.count)
        if layout is None or top_k == 0 or len(rows) == 0:
            return _no_neighbours(len(rows), k)
        fast = self._fast_scan and _fast_scan.pays(len(rows), layout, store.count, top_k)
        scan = _fast_scan.scan if fast else _scan.scan

        def nearest(batch: np.ndarray) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
            integers, scales = self._queries(batch, layout.k)
            scores, ids = scan(integers, layout, store, top_k, self._threads)
            return np.minimum(np.maximum(scores / scales[:, None], -1), 1), ids

        if top_k == k and len(rows) <= _QUERIES_PER_PASS:
            return nearest(rows)
        similarity, ids = _no_neighbours(len(rows), k)
        for start in range(0, len(rows), _QUERIES_PER_PASS):
            batch = slice(start, start + _QUERIES_PER_PASS)
            similarity[batch, :top_k], ids[batch, :top_k] = nearest(rows[batch])
        return similarity, ids

    def match(
        self, queries: ArrayLike | None, *, ratio: float | None = DEFAULT_RATIO, cross_check: bool = False
    ) -> Matches:
        """Pair each query with its nearest code, if it passes the ratio test and the cross-check.

        Parameters
        ----------
        queries : array_like of shape (n, N) or (N,), or None
            Descriptors of the index's kind, as for `add`. They are not quantised.
        ratio : float or None
            The nearest distance must be below this share of the second: above 0, and at most 1.
            None turns the test off.
        cross_check : bool
            Whether the query must also be the nearest of all the queries to that code.

        Returns
        -------
        Matches
            The pairs that passed, in the order of the queries.

        Raises
        ------
        ValueError
            If `ratio` is out of range, or `add` would refuse the queries.

        Examples
        --------
        >>> from pvqcv.matching import DescriptorIndex
        >>> index = DescriptorIndex("float")
        >>> ids = index.add([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
        >>> matches = index.match([[0, 9, 1], [1, 0, 1]])  # the second is ambiguous
        >>> matches.queries.tolist(), matches.ids.tolist()
        ([0], [1])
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
        """Write the codes and the transform to one file, whole or not at all.

        Parameters
        ----------
        path : str or os.PathLike
            The file, which is replaced if it exists. No suffix is added.

        Raises
        ------
        OSError
            If it cannot be written. An earlier file is then left as it was.
        """
        _archive.write_archive(path, _CONTENT, *self._stored())

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], threads: int | None = None, *, fast_scan: bool = True
    ) -> Self:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or os.PathLike
            Arrays of 8 MiB or more are memory-mapped, so do not edit the file in place. `add` still works.
        threads : int, optional
            The most threads to use. By default, all cores. Results do not depend on it.
        fast_scan : bool
            As for the constructor.

        Returns
        -------
        DescriptorIndex

        Raises
        ------
        ValueError
            If the file is damaged, of another sort, or from a later format version.
        OSError
            If it cannot be read.
        """
        threads = thread_count(threads)
        with _archive.read_archive(path, _CONTENT) as (header, arrays):
            return cls._from_stored(header, arrays, threads, fast_scan=fast_scan)

    def _plain_layout(self, columns: int) -> EnumerativeLayout:
        n = _descriptors.dimensions(self._kind, columns)
        return EnumerativeLayout.for_size(self._code_bytes, n, signed=self._kind != "sift")

    def _vectors(self, rows: np.ndarray) -> NDArray[np.float64]:
        if self._transform:
            return self._transform._apply(rows)
        return _descriptors.unit_vectors(rows, self._kind, root=False)

    def _queries(self, rows: np.ndarray, k: int) -> Queries:
        if self._transform and len(rows) <= _fast_scan.MAX_QUERIES and rows.itemsize <= 8:  # no long doubles
            return projected_queries(rows, self._transform, k)
        parts = [integer_queries(self._vectors(chunk), k) for chunk in _descriptors.chunks(rows)]
        return Queries(*map(np.concatenate, zip(*parts, strict=True)))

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

    def _subset(self, ids: range) -> Self:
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
    def _from_stored(
        cls, header: _archive.Header, arrays: _archive.Arrays, threads: int, *, fast_scan: bool
    ) -> Self:
        transform = DescriptorTransform._from_stored(header["kind"], arrays) if "axes" in arrays else None
        index = cls(header["kind"], header["code_bytes"], threads, transform=transform, fast_scan=fast_scan)
        codes = _archive.stored_array(arrays, "codes", np.uint8, None, index._code_bytes)
        if index._layout is None and len(codes):
            index._columns = whole_number(header["columns"], "columns", 1, _descriptors.MAX_COLUMNS)
            index._layout = index._plain_layout(index._columns)
        if any(header[name] != value for name, value in index._stored()[0].items()):
            raise ValueError("its header does not fit its arrays")
        index._store = CodeStore.of(codes)
        return index


def _no_neighbours(queries: int, k: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    return np.full((queries, k), -np.inf, np.float32), np.full((queries, k), -1, np.int64)


def _chosen_transform(transform: object, kind: Kind) -> DescriptorTransform | None:
    if isinstance(transform, str) and transform == "default":
        return None if kind == "float" else bundled_transform(kind)
    if transform is not None and not isinstance(transform, DescriptorTransform):
        raise ValueError(f"transform must be a DescriptorTransform, 'default' or None; got {transform!r:.60}")
    if transform and transform.kind != kind:
        raise ValueError(f"the transform was fitted on kind {transform.kind!r}, but the index is {kind!r}")
    return transform
