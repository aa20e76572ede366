"""The built-in workloads, and how results are told apart."""

from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from fusion_edge.edge.work.fingerprints import agree, fingerprint
from fusion_edge.edge.work.workloads import Compute, Inference, from_npy, to_npy
from onnx import TensorProto, helper
from onnx.reference import ReferenceEvaluator

MODEL = Path(__file__).parents[2] / "docs" / "examples" / "digits.onnx"


@pytest.mark.parametrize("cycles", [0, 999, 1000, 57_000, 45_001_000])
def test_compute_squares_once_for_each_thousand_cycles_and_the_short_cut_agrees(cycles):
    data, prime = Compute.task(cycles, 100, seed=cycles), 2**255 - 19
    number = int.from_bytes(sha256(data).digest()) % (prime - 2) + 2
    for _ in range(cycles // 1000):
        number = number * number % prime
    assert len(data) == 100
    assert Compute().run(data) == Compute().expected(data) == number.to_bytes(32)


def test_one_changed_byte_of_the_input_changes_the_result():
    data = Compute.task(5000, 100)
    assert Compute().run(data) != Compute().run(data[:-1] + bytes([data[-1] ^ 1]))


def test_inference_gives_what_the_reference_evaluator_does_as_a_file_or_as_bare_numbers():
    workload, images = (
        Inference(MODEL.read_bytes()),
        np.random.default_rng(0).random((3, 1, 28, 28), np.float32),
    )
    (true,) = ReferenceEvaluator(str(MODEL)).run(None, {"image": images})
    assert from_npy(workload.run(to_npy(images.astype(float)))) == pytest.approx(true, abs=1e-3)
    assert np.frombuffer(workload.run(images.tobytes()), np.float32) == pytest.approx(true.ravel(), abs=1e-3)
    assert from_npy(workload.example(0, seed=1)).shape == (1, 1, 28, 28)


def test_no_pickle_is_ever_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], object), allow_pickle=True)
    with pytest.raises(ValueError, match="allow_pickle"):
        Inference(MODEL.read_bytes()).run((tmp_path / "objects.npy").read_bytes())


def test_a_models_result_may_differ_by_rounding_and_by_nothing_more():
    scores = np.random.default_rng(0).normal(size=(1, 10))

    def agrees(result):
        return agree(fingerprint("onnx", result), fingerprint("onnx", to_npy(scores)))

    assert agrees(to_npy(scores.astype(np.float32) * (1 + 1e-6)))
    for wrong in (
        scores[:, ::-1],
        scores * 1.01,
        scores.T,
        scores + 0.05 * (np.arange(10) == 3),
        np.array(["a"]),
    ):
        assert not agrees(to_npy(wrong))
    assert not agrees(b"no array")


@pytest.mark.parametrize("kind", [TensorProto.UINT8, TensorProto.INT64, TensorProto.BOOL])
def test_examples_for_a_model_of_whole_numbers_differ(kind):
    given, made = (helper.make_tensor_value_info(name, kind, [64]) for name in "xy")
    graph = helper.make_graph([helper.make_node("Identity", ["x"], ["y"])], "same", [given], [made])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    workload = Inference(model.SerializeToString())
    assert len({workload.run(workload.example(0, seed)) for seed in range(5)}) == 5
