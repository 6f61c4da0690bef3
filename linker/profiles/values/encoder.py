"""Vectors for the meaning of short texts in some fifty languages. Needs the extra."""

import hashlib
import json
import os
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

from linker._util.arrays import Floats, Ints, run_starts
from linker._util.extras import missing_extra
from linker._util.runtime import Runtime
from linker.errors import LinkerError
from linker.profiles.values.vector_cache import VectorCache

MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
#: Names a folder with the model's files, for machines that are offline.
MODEL_FOLDER = "LINKER_ENCODER"
_FILES = ("config.json", "tokenizer.json", "model.safetensors")
_MODULES = ("faiss", "huggingface_hub", "onnx", "onnxruntime", "safetensors", "tokenizers")
_LONGEST_TEXT = 100
_BATCH = 64


def check_installed() -> None:
    if not all(map(find_spec, _MODULES)):
        raise missing_extra("--multilingual", "multilingual")


class Encoder:
    def __init__(self, folder: Path, runtime: Runtime) -> None:
        self._folder, self._runtime = folder, runtime
        width = json.loads((folder / "config.json").read_text("utf-8"))["hidden_size"]
        self._cache = VectorCache(_fingerprint(folder), width, runtime)

    def encode(self, texts: pl.Series) -> Floats:
        """A row of length 1 for each text."""
        shortened = texts.str.head(_LONGEST_TEXT)
        vectors = self._cache.vectors(shortened, lambda new: self._network.encode(new))
        return vectors.astype(np.float32)

    @cached_property
    def _network(self) -> "_Network":
        return _Network(self._folder, self._runtime)


def _fingerprint(folder: Path) -> str:
    """Of each file's size and end, since reading all weights would cost more than a cached run."""
    digest = hashlib.sha256()
    for name in _FILES:
        with (folder / name).open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - (1 << 22), 0))
            digest.update(f"{size}".encode() + file.read())
    return digest.hexdigest()[:32]


class _Network:
    def __init__(self, folder: Path, runtime: Runtime) -> None:
        import onnxruntime
        from safetensors import safe_open
        from tokenizers import Tokenizer

        from linker.profiles.values.bert_graph import bert_graph

        self._runtime = runtime
        described = json.loads((folder / "tokenizer.json").read_text("utf-8"))
        described |= {"padding": None, "truncation": None}
        self._tokenizer = Tokenizer.from_str(json.dumps(described)).compile()
        weight = safe_open(folder / "model.safetensors", "numpy").get_tensor
        self._words = weight("embeddings.word_embeddings.weight")
        self._positions = weight("embeddings.position_embeddings.weight")
        self._positions = self._positions + weight("embeddings.token_type_embeddings.weight")[0]
        # One thread for each batch keeps the sums in one order, whatever the number of threads.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3
        graph = bert_graph(weight, json.loads((folder / "config.json").read_text("utf-8")))
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])

    def encode(self, texts: pl.Series) -> Floats:
        from linker.profiles.values.bert_graph import INPUT

        vectors = np.zeros((len(texts), self._words.shape[1]), np.float32)
        tokens = [encoding.ids for encoding in self._tokenizer.encode_batch(texts.to_list())]
        # Texts of one length go together, so that none needs padding.
        lengths = np.array([len(ids) for ids in tokens])
        order = np.argsort(lengths, kind="stable")
        starts = run_starts(lengths[order]) | (np.arange(len(order)) % _BATCH == 0)
        batches = np.split(order, np.flatnonzero(starts)[1:])

        def run(rows: Ints) -> None:
            ids = np.array([tokens[row] for row in rows])[:, : len(self._positions)]
            embeddings = self._words[ids] + self._positions[: ids.shape[1]]
            vectors[rows] = self._session.run(None, {INPUT: embeddings})[0].sum(axis=1)

        self._runtime.blocks(lambda start, _: run(batches[start]), len(batches), 1)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def load_encoder(runtime: Runtime) -> Encoder:
    """The model from the folder that the environment names, else the cache, else Hugging Face."""
    check_installed()
    if given := os.environ.get(MODEL_FOLDER):
        for name in _FILES:
            if not Path(given, name).is_file():
                raise LinkerError(f"{MODEL_FOLDER} names {given}, which lacks {name}")
        return Encoder(Path(given), runtime)

    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    paths = [try_to_load_from_cache(MODEL, name) for name in _FILES]
    if not all(isinstance(path, str) for path in paths):
        runtime.say(f"downloading {MODEL} (480 MB, once)")
        try:
            paths = [hf_hub_download(MODEL, name) for name in _FILES]
        except Exception as error:  # the hub's client raises those of whichever HTTP library it has
            cause = str(error).partition("\n")[0]
            raise LinkerError(
                f"{MODEL} could not be downloaded ({cause}); "
                f"set {MODEL_FOLDER} to a folder with its {', '.join(_FILES)}"
            ) from error
    return Encoder(Path(str(paths[0])).parent, runtime)
