"""Wide data sets, from Debian's `wordnet-base` and `dataset-fashion-mnist`, and generated."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

CACHE = Path.home() / ".cache/bdca"
_WORDNET = Path("/usr/share/wordnet")
_FASHION = Path("/usr/share/datasets/fashion-mnist")
_MODEL = "Xenova/all-MiniLM-L6-v2"
_MOST_TOKENS, _BATCH = 16, 128


def glosses() -> np.ndarray | None:
    """117,659 × 384: the first clause of each definition in WordNet (Princeton University).

    Embedding them takes some minutes, so the result is cached. None without WordNet.
    """
    return cached("glosses.npy", definitions, _embed_first_clauses, np.save, np.load)


def definitions() -> list[str]:
    """Those of WordNet, each with its examples. There are none if it is not installed."""
    files = (_WORDNET / f"data.{kind}" for kind in ("noun", "verb", "adj", "adv"))
    texts = (file.read_text("latin-1") for file in files if file.exists())
    # The lines of the licence are indented.
    return [line.split("|", 1)[1] for text in texts for line in text.splitlines() if line[0] != " "]


def cached(
    name: str, read: Callable[[], list[str]], vectorize: Callable, save: Callable, load: Callable
) -> Any:
    """The matrix of some texts, which is made only once. None if there are no texts."""
    path = CACHE / name
    if not path.exists():
        if not (texts := read()):
            return None
        print(f"Turning {len(texts):,} texts into {path}", flush=True)
        CACHE.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".unfinished{path.suffix}")
        save(unfinished, vectorize(texts))
        unfinished.replace(path)
    return load(path)


def fashion() -> np.ndarray | None:
    """70,000 × 784: the pixels of Fashion-MNIST (Zalando Research, MIT). None without them."""
    if not _FASHION.exists():
        return None
    files = (_FASHION / f"{part}-images-idx3-ubyte.gz" for part in ("train", "t10k"))
    pixels = [np.frombuffer(gzip.decompress(f.read_bytes()), np.uint8, offset=16) for f in files]
    return np.concatenate(pixels).reshape(-1, 784).astype(np.float32)


def few_rows() -> np.ndarray:
    """2,000 × 500 without clusters: 20 factors and noise."""
    random = np.random.default_rng(0)
    points = random.normal(size=(2000, 20)) @ random.normal(size=(20, 500))
    return (points + random.normal(size=points.shape)).astype(np.float32)


def noise() -> np.ndarray:
    """30,000 × 128: 50 clusters that lie far closer together than their rows do."""
    random = np.random.default_rng(0)
    means = 0.1 * random.normal(size=(50, 128))
    points = means[random.integers(50, size=30_000)] + random.normal(size=(30_000, 128))
    return points.astype(np.float32)


def uneven() -> np.ndarray:
    """80,000 × 256 of length 1: 600 topics in 30 families, with sizes that follow Zipf's law."""
    random, count, columns = np.random.default_rng(0), 80_000, 256
    shares, widths = np.arange(1, 601) ** -1.1, np.arange(1, columns + 1) ** -0.4
    topics = random.choice(600, count, p=shares / shares.sum())
    families = random.normal(size=(30, columns))
    means = families[random.integers(30, size=600)] + 0.7 * random.normal(size=(600, columns))
    noise = random.normal(size=(count, columns)) * random.uniform(0.3, 1.2, 600)[topics, None]
    points = 1 + (means[topics] + noise) * widths
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(np.float32)


def _embed_first_clauses(texts: list[str]) -> np.ndarray:
    """MiniLM's token vectors, averaged and scaled to length 1."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(_MODEL, "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(_MOST_TOKENS)
    model = onnxruntime.InferenceSession(hf_hub_download(_MODEL, "onnx/model_quantized.onnx"))
    clauses = [text.split(";")[0].strip() for text in texts]
    tokens = [encoding.ids for encoding in tokenizer.encode_batch(clauses)]
    lengths, vectors = np.array(list(map(len, tokens))), np.empty((len(texts), 384), np.float32)
    for length in np.unique(lengths):  # Texts of one length need no padding.
        alike = np.flatnonzero(lengths == length)
        for rows in np.split(alike, range(_BATCH, len(alike), _BATCH)):
            ids = np.array([tokens[row] for row in rows])
            inputs = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
            vectors[rows] = model.run(None, inputs)[0].mean(axis=1)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
