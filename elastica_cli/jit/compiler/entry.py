"""The C function through which Python enters a kernel. See `jit/machine_code.py` for its other side."""

import struct
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from elastica_cli.jit.machine_code import ENTRY

_BYTES = ir.IntType(8).as_pointer()
_ENTRY_TYPE = ir.FunctionType(ir.IntType(32), [_BYTES, _BYTES])
_SIZES = cgutils.intp_t.as_pointer()
# What follows the object's header in NumPy's C structure of an array: data, nd, dimensions and strides.
_ARRAY_HEAD = ir.LiteralStructType([_BYTES, ir.IntType(32), _SIZES, _SIZES])


class Entry:
    """An LLVM `module` whose one function reads the arguments from their fields, and calls the kernel."""

    def __init__(self, compiled: Any) -> None:
        """`compiled` is Numba's result for one signature."""
        self._context = compiled.target_context
        self.module = self._context.create_module(ENTRY)
        self.fields_format = ""
        self.result_format = ""
        function = ir.Function(self.module, _ENTRY_TYPE, ENTRY)
        self._fields, result_address = function.args
        self._builder = builder = ir.IRBuilder(function.append_basic_block())

        signature = compiled.signature
        arguments = [self._read(kind) for kind in signature.args]
        status, result = self._context.call_internal_no_propagate(
            builder, compiled.fndesc, signature, arguments
        )
        returned = types.unliteral(signature.return_type)
        if returned != types.none:
            self.result_format = as_dtype(returned).char
            self._context.pack_value(builder, returned, result, self._as_pointer(result_address, returned))
        builder.ret(builder.zext(status.is_error, _ENTRY_TYPE.return_type))

    def _read(self, kind: Any) -> Any:
        """Return the next argument, or part of one, whose Numba type is `kind`."""
        if isinstance(kind, types.Array):
            return self._read_array(kind)
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(self._builder, kind, [self._read(item) for item in kind])
        if kind == types.none:
            return self._context.get_dummy_value()
        return self._read_number(kind)

    def _read_array(self, kind: Any) -> Any:
        builder = self._builder
        after_header = builder.add(self._read_number(types.uintp), cgutils.intp_t(object.__basicsize__))
        head = builder.load(builder.inttoptr(after_header, _ARRAY_HEAD.as_pointer()))
        data, _, shape, strides = cgutils.unpack_tuple(builder, head, len(_ARRAY_HEAD))

        def along_axes(numbers: Any) -> list[Any]:
            return [builder.load(builder.gep(numbers, [cgutils.intp_t(axis)])) for axis in range(kind.ndim)]

        array = self._context.make_array(kind)(self._context, builder)
        data = builder.bitcast(data, array.data.type)
        item_size = as_dtype(kind.dtype).itemsize
        populate_array(array, data, along_axes(shape), along_axes(strides), item_size, meminfo=None)
        return array._getvalue()

    def _read_number(self, kind: Any) -> Any:
        dtype = as_dtype(kind)
        self.fields_format += dtype.char
        offset = struct.calcsize(self.fields_format) - dtype.itemsize
        address = self._builder.gep(self._fields, [cgutils.intp_t(offset)])
        return self._context.unpack_value(self._builder, kind, self._as_pointer(address, kind), align=1)

    def _as_pointer(self, address: Any, kind: Any) -> Any:
        return self._builder.bitcast(address, self._context.get_data_type(kind).as_pointer())
