import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from device.features.encoder import NETWORK_BANDS, Encoder, log_mel, mel_filterbank
from firmware_bridge.errors import SaygoError
from tests.support import said
from trainer.encoder import head, network
from trainer.encoder.graph import TAPS, build_graph

SPEECH = said("the quick brown fox jumps over the lazy dog")[: 60 * 640]
ROWS = log_mel(mel_filterbank().push(SPEECH))[:, :NETWORK_BANDS]


@pytest.mark.filterwarnings("ignore:.*preserve_all_tensors")
def test_the_float_encoder_has_the_original_networks_layers():
    path = network.package_file("embedding_model.tflite")
    original = Interpreter(str(path), experimental_preserve_all_tensors=True)
    original.allocate_tensors()
    original.set_tensor(0, ROWS[None, 40:116, :, None])
    original.invoke()
    operators = schema.ModelT.InitFromPackedBuf(path.read_bytes(), 0).subgraphs[0].operators
    pools = [op.outputs[0] for op in operators if isinstance(op.builtinOptions, schema.Pool2DOptionsT)]
    ours = network.activations(ROWS[40:116])
    for layer, tensor, stride in zip(TAPS, pools[1:], (1, 2, 2), strict=False):
        np.testing.assert_allclose(ours[layer][::stride], original.get_tensor(tensor)[0], atol=1e-3)


def decibels(exact, rough):
    return 10 * np.log10(exact.var() / np.mean((exact - rough) ** 2))


def outputs(graph):
    encoder = Encoder(graph)
    return (encoder.push(SPEECH).astype(np.float32) - encoder.zero_point) * encoder.scale


def test_the_int8_graph_follows_the_float_one(base):
    floats = network.activations(ROWS)
    expected = np.hstack([floats[n][: len(floats[n]) - delay][-80:].reshape(80, -1) for n, delay in TAPS.items()])
    rows = outputs(build_graph(base.front_end.ceilings, (), frames=2))[-80:]
    assert decibels(expected, rows[:, : expected.shape[1]]) > 17
    for dense in base.front_end.head:
        rows = dense.apply(rows)
    assert decibels(rows, outputs(base.front_end.graph())[-80:]) > 17


def test_other_weights_are_refused(monkeypatch):
    other = network.package_file("alexa.tflite")
    monkeypatch.setattr(network, "package_file", lambda _: other)
    with pytest.raises(SaygoError, match="pyopen-wakeword==1"):
        network.layers.__wrapped__()


def test_the_heads_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    first = rng.normal(size=(300, 100))
    model = head.Head.start(first, first + rng.normal(size=first.shape), 5, rng)
    model.parameters = [array.astype(float) for array in model.parameters]
    batch = (rng.normal(size=(16, 100)), rng.integers(5, size=8), rng.integers(6, size=8))
    loss, gradients = model.gradients(*batch)
    for array, gradient in zip(model.parameters, gradients, strict=True):
        step = 1e-8 * rng.normal(size=array.shape)
        array += step
        assert model.gradients(*batch)[0] - loss == pytest.approx((gradient * step).sum(), rel=1e-2)
        array -= step
