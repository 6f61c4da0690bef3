"""A BERT encoder as an ONNX graph, built from the model's published weights.

Building it takes a second, and spares users both PyTorch and trust in someone's conversion.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from onnx import NodeProto, TensorProto, helper, numpy_helper

from linker._util.arrays import Array

INPUT = "embeddings"
#: Processors without VNNI add two products of bytes in 16 bits, which weights of 7 bits fit.
_LARGEST_WEIGHT, _LARGEST_INPUT = 63, 127


def bert_graph(weight: Callable[[str], Array], config: Mapping[str, Any]) -> bytes:
    """From summed input embeddings (texts by tokens by width, with no padding) to outputs.

    Weights and their inputs are rounded to bytes. Each token has a scale of its own, where ONNX
    Runtime's quantiser would use one for the batch, so that no vector depends on other texts.
    """
    width, heads = config["hidden_size"], config["num_attention_heads"]
    nodes: list[NodeProto] = []
    constants: list[TensorProto] = []

    def constant(array: Array) -> str:
        constants.append(numpy_helper.from_array(array, f"constant{len(constants)}"))
        return constants[-1].name

    def apply(operator: str, *inputs: str, **attributes: Any) -> str:
        nodes.append(helper.make_node(operator, inputs, [f"value{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    def in_bytes(x: str) -> tuple[str, str]:
        largest = apply("ReduceMax", apply("Abs", x), constant(np.array([1])))
        scale = apply("Div", largest, constant(np.array(_LARGEST_INPUT, np.float32)))
        scales = apply("Reshape", scale, constant(np.array([-1])))
        return apply("QuantizeLinear", x, scales, zero_points, axis=0), scale

    def dense(x: tuple[str, str], name: str) -> str:
        weights = weight(f"{name}.weight").T
        scale = np.abs(weights).max(axis=0) / _LARGEST_WEIGHT
        rounded = constant(np.rint(weights / scale).astype(np.int8))
        product = apply("MatMulInteger", x[0], rounded, constant(np.array(128, np.uint8)))
        product = apply("Mul", apply("Cast", product, to=TensorProto.FLOAT), x[1])
        return apply(
            "Add", apply("Mul", product, constant(scale)), constant(weight(f"{name}.bias"))
        )

    def normalise(x: str, name: str) -> str:
        scale, shift = (constant(weight(f"{name}.LayerNorm.{part}")) for part in ("weight", "bias"))
        return apply("LayerNormalization", x, scale, shift, epsilon=config["layer_norm_eps"])

    def by_head(x: tuple[str, str], name: str, axes: list[int]) -> str:
        return apply("Transpose", apply("Reshape", dense(x, name), in_heads), perm=axes)

    shape, flat = apply("Shape", INPUT), constant(np.array([-1, width]))
    head = constant(np.array([heads, width // heads]))
    in_heads = apply("Concat", apply("Shape", INPUT, end=2), head, axis=0)
    x = normalise(apply("Reshape", INPUT, flat), "embeddings")
    zero_points = apply("Expand", constant(np.array(128, np.uint8)), apply("Shape", x, end=1))
    for index in range(config["num_hidden_layers"]):
        layer, tokens = f"encoder.layer.{index}", in_bytes(x)
        query = by_head(tokens, f"{layer}.attention.self.query", [0, 2, 1, 3])
        key = by_head(tokens, f"{layer}.attention.self.key", [0, 2, 3, 1])
        value = by_head(tokens, f"{layer}.attention.self.value", [0, 2, 1, 3])
        scale = constant(np.array((width // heads) ** -0.5, np.float32))
        attention = apply("Softmax", apply("Mul", apply("MatMul", query, key), scale), axis=-1)
        mixed = apply("Transpose", apply("MatMul", attention, value), perm=[0, 2, 1, 3])
        tokens, output = in_bytes(apply("Reshape", mixed, flat)), f"{layer}.attention.output"
        x = normalise(apply("Add", dense(tokens, f"{output}.dense"), x), output)
        inner = in_bytes(apply("Gelu", dense(in_bytes(x), f"{layer}.intermediate.dense")))
        x = normalise(apply("Add", dense(inner, f"{layer}.output.dense"), x), f"{layer}.output")
    x = apply("Reshape", x, shape)

    graph = helper.make_graph(
        nodes,
        "encoder",
        [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, ["texts", "tokens", width])],
        [helper.make_tensor_value_info(x, TensorProto.FLOAT, ["texts", "tokens", width])],
        constants,
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=9)
    return model.SerializeToString()
