"""Takes results through DLPack as another library would, and hands them back as members. It needs two emulated GPUs."""

import ctypes
import gc
from types import SimpleNamespace

import numpy as np
import pytest
import shoal


class Tensor(ctypes.Structure):
    """The start of DLPack's DLManagedTensor."""

    _fields_ = [
        ("data", ctypes.c_void_p),
        ("device", ctypes.c_int32 * 2),
        ("ndim", ctypes.c_int32),
        ("dtype", ctypes.c_uint8 * 4),
        ("shape", ctypes.POINTER(ctypes.c_int64)),
        ("strides", ctypes.POINTER(ctypes.c_int64)),
        ("offset", ctypes.c_uint64),
    ]


runtime = ctypes.CDLL("libcuda.so.1")
pointer_in = ctypes.PYFUNCTYPE(ctypes.POINTER(Tensor), ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def consumed(array, gpu):
    """The emulator refuses this copy unless the memory lies on that very device."""
    capsule = array.__dlpack__(stream=1)
    tensor = pointer_in(capsule, b"dltensor").contents
    assert tuple(tensor.device) == array.__dlpack_device__() == (2, gpu) and tuple(tensor.dtype) == (2, 64, 1, 0)
    shape, strides = (np.array(one[: tensor.ndim], dtype=int) for one in (tensor.shape, tensor.strides))
    flat = np.empty(shape)
    # JAX takes no gaps, some of its versions take only this order, and DLPack's header asks for this alignment.
    assert all(size == 1 or 8 * own == dense for size, own, dense in zip(shape, strides, flat.strides, strict=True))
    assert (tensor.data + tensor.offset) % 256 == 0
    assert runtime.cudaSetDevice(gpu) == 0
    addresses = map(ctypes.c_void_p, (flat.ctypes.data, tensor.data + tensor.offset))
    assert runtime.cudaMemcpy(*addresses, ctypes.c_size_t(flat.nbytes), 2) == 0
    return flat


model = shoal.Model("x' = -a*x; param a = 1; init x = 1; time 1; step 0.02")
rates, starts = np.linspace(0.5, 2, 50), np.array([1.0, 2, 3])
result = model.run_on_gpu(vary={"a": rates, "x": starts}, save_every=0.5, device="cuda:1")
paths, status, times = result["x"], result.status, result.times
del result
gc.collect()
assert consumed(paths, 1) == pytest.approx(starts[:, None] * np.exp(-rates[:, None, None] * times), rel=1e-7)
assert np.array_equal(paths.to_numpy(), consumed(paths, 1)) and not consumed(status, 1).any()

# Two states and a formula, with more saved values than pass to their place at once.
circle = shoal.Model("x' = -y; y' = x; init x = 1, y = 0; time 1; step 0.01")
radii = np.linspace(1, 2, 3601)
result = circle.run_on_gpu(vary={"x": radii}, columns={"sum": "x + y"}, save_every=0.01)
x, y = np.outer(radii, np.cos(result.times)), np.outer(radii, np.sin(result.times))
for name, expected in {"x": x, "y": y, "sum": x + y}.items():
    np.testing.assert_allclose(consumed(result[name], 0), expected, atol=1e-8)
    np.testing.assert_allclose(consumed(result.final(name), 0), expected[:, -1], atol=1e-8)

single = circle.run_on_gpu(save_every=0.5)
assert consumed(single["y"], 0) == pytest.approx(np.sin([0, 0.5, 1]))
assert single.final("y").to_numpy() == pytest.approx(np.sin(1)) and single.final("y").to_numpy().shape == ()

first = model.run_on_gpu(vary={"a": rates})
second = model.run(members={"a": first["a"], "x": first["x"]}, device="cuda:0")
assert second["x"] == pytest.approx(np.exp(-2 * rates), rel=1e-7)


class Unfinished:
    """Like a tensor of PyTorch that a stream of its own is still writing: only a stream that is named waits for it."""

    def __init__(self, values):
        self.array = model.run_on_gpu(vary={"a": np.zeros(len(values))})["a"]
        capsule = self.array.__dlpack__()
        address = ctypes.c_void_p(pointer_in(capsule, b"dltensor").contents.data)
        stream, self.written = ctypes.c_void_p(), ctypes.c_void_p()
        non_blocking, to_device = 1, 1
        source, size = ctypes.c_void_p(values.ctypes.data), ctypes.c_size_t(values.nbytes)
        assert runtime.cudaSetDevice(0) == 0
        assert runtime.cudaStreamCreateWithFlags(ctypes.byref(stream), non_blocking) == 0
        assert runtime.cudaMemcpyAsync(address, source, size, to_device, stream) == 0
        assert runtime.cudaEventCreate(ctypes.byref(self.written)) == 0
        assert runtime.cudaEventRecord(self.written, stream) == 0

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, *, stream=-1, **keywords):
        if stream == 1:
            assert runtime.cudaStreamWaitEvent(None, self.written, 0) == 0
        return self.array.__dlpack__(**keywords)


assert model.run(members={"a": Unfinished(rates)}, device="cpu")["x"] == pytest.approx(np.exp(-rates), rel=1e-7)


def refuse(**_):
    raise BufferError("it requires a gradient")


refusing = SimpleNamespace(__dlpack_device__=lambda: (2, 0), __dlpack__=refuse)
with pytest.raises(shoal.InputError, match="requires a gradient"):
    model.run(members={"a": refusing})
refusing.detach = lambda: SimpleNamespace(cpu=lambda: SimpleNamespace(numpy=lambda: rates))
assert model.run(members={"a": refusing}, device="cpu")["x"] == pytest.approx(np.exp(-rates), rel=1e-7)

with pytest.raises(shoal.InputError, match="one GPU"):
    model.run_on_gpu(device="cpu")
with pytest.raises(shoal.InputError, match="GB free"):
    model.run_on_gpu(vary={"a": "0:1:1e10"})
