"""`RowNetwork`'s scores as an ONNX model. It scores the padding too, so that no shape depends on the data."""

import json
from collections.abc import Mapping

import numpy as np
from onnx import helper, numpy_helper, parser

from terminal_agents.inference.weights import MASKED_SCORE, Weights

FORMAT_VERSION = 1

# Old versions of the format and the operators, which most runtimes support. Every tensor between the layers is
# batch × rows × units, or batch × 1 × units if the rows share it. The last layer is a sum of products, because a
# matrix-vector product may round equal rows differently.
_GRAPH = """
<ir_version: 7, opset_import: ["" : 13], producer_name: "terminal-gym">
agent (float[batch, rows, {features}] candidates, float[batch, {context}] context, int8[batch, rows] mask)
    => (float[batch, rows] scores, int64[batch] action)
<int64[1] row_axis = {{1}}, int64[1] unit_axis = {{2}}, float zero = {{0}}, float one = {{1}}>
{{
    legal = Cast <to = 9> (mask)
    legal_rows = Unsqueeze(legal, unit_axis)
    ones = Where(legal_rows, one, zero)
    count = ReduceSum(ones, row_axis)
    divisor = Max(count, one)
    shared = Unsqueeze(context, row_axis)

    row_in = MatMul(candidates, row_in_weight)
    context_product = MatMul(shared, context_in_weight)
    context_in = Add(context_product, context_in_bias)
    first_sum = Add(row_in, context_in)
    first = Relu(first_sum)
    second_product = MatMul(first, row_hidden_weight)
    second_sum = Add(second_product, row_hidden_bias)
    second = Relu(second_sum)

    counted = Where(legal_rows, second, zero)
    total = ReduceSum(counted, row_axis)
    mean = Div(total, divisor)
    joined = Concat <axis = 2> (mean, shared)
    summary_product = MatMul(joined, summary_weight)
    summary_sum = Add(summary_product, summary_bias)
    summary = Relu(summary_sum)

    row_out = MatMul(second, row_out_weight)
    summary_out_product = MatMul(summary, summary_out_weight)
    summary_out = Add(summary_out_product, summary_out_bias)
    third_sum = Add(row_out, summary_out)
    third = Relu(third_sum)
    terms = Mul(third, score_weight)
    unmasked = ReduceSum <keepdims = 0> (terms, unit_axis)
    scores = Where(legal, unmasked, masked_score)
    action = ArgMax <axis = 1, keepdims = 0> (scores)
}}
"""


def serialised(weights: Weights, about: Mapping[str, object]) -> bytes:
    """Return the bytes of an ONNX file. Each entry of `about` goes into the file's metadata, as JSON."""
    features, context = (weights[f"{layer}.weight"].shape[1] for layer in ("row_in", "context_in"))
    model = parser.parse_model(_GRAPH.format(features=features, context=context))
    constants = {name.replace(".", "_"): array.T for name, array in weights.items() if not name.startswith("value")}
    constants |= {"score_weight": weights["score.weight"][0], "masked_score": np.array(MASKED_SCORE, np.float32)}
    model.graph.initializer.extend(numpy_helper.from_array(constants[name], name) for name in sorted(constants))
    properties = {"format_version": FORMAT_VERSION, **about}
    helper.set_model_props(model, {name: json.dumps(value) for name, value in properties.items()})
    return model.SerializeToString()
