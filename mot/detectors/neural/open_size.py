"""Freeing the stated input size of an ONNX model. Most detectors are convolutional, and take less time on less."""

from functools import cache
from typing import Any

# The few fields of onnx.proto that this needs, by their numbers; protobuf carries all others through as they are.
# The onnx package would take longer to import than a short clip takes to track. A star marks a repeated field.
_SCHEMA = {
    "Model": {"graph": (7, "Graph")},
    "Graph": {"input": (11, "*Value"), "output": (12, "*Value"), "value_info": (13, "*Value")},
    "Value": {"name": (1, "string"), "type": (2, "Type")},
    "Type": {"tensor_type": (1, "Tensor")},
    "Tensor": {"shape": (2, "Shape")},
    "Shape": {"dim": (1, "*Dimension")},
    "Dimension": {"dim_value": (1, "int64"), "dim_param": (2, "string")},
}


def with_open_size(content: bytes, image_input: str) -> bytes:
    """The model in `content`, with the height and width of its N x 3 x H x W input left open. It may not run so.

    Raises `ValueError` for a file in another form, such as onnxruntime's own.
    """
    from google.protobuf.message import DecodeError

    try:
        model = _model_class().FromString(content)
    except DecodeError as error:
        raise ValueError("it is not in ONNX's own form") from error
    image = next(value for value in model.graph.input if value.name == image_input)
    for dimension, name in zip(image.type.tensor_type.shape.dim[2:], ("open height", "open width"), strict=True):
        dimension.Clear()
        dimension.dim_param = name
    del model.graph.value_info[:]
    for output in model.graph.output:
        output.type.tensor_type.ClearField("shape")
    return bytes(model.SerializeToString())


@cache
def _model_class() -> Any:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    file, field = descriptor_pb2.FileDescriptorProto(name="model"), descriptor_pb2.FieldDescriptorProto
    for message, fields in _SCHEMA.items():
        described = file.message_type.add(name=message)
        for name, (number, kind) in fields.items():
            label, kind = field.LABEL_REPEATED if kind[0] == "*" else field.LABEL_OPTIONAL, kind.lstrip("*")
            typed = {"type_name": kind} if kind in _SCHEMA else {"type": f"TYPE_{kind.upper()}"}
            described.field.add(name=name, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Model"))
