"""The engine's usual way of compiling, gathered from this folder. Only `assumptions.py` says if it is safe to use."""

from epigames.engine.interface import Backend
from epigames.engine.internals.addresses import USER_OPTIONS, call, call_with_number
from epigames.engine.internals.entries import entry
from epigames.engine.internals.inlining import KERNEL_OPTIONS
from epigames.engine.internals.vectors import WIDTH, anywhere, summed, where
from epigames.engine.internals.views import as_lanes, in_blocks, in_lanes, window

BACKEND = Backend(
    width=WIDTH,
    kernel_options=KERNEL_OPTIONS,
    user_options=USER_OPTIONS,
    entry=entry,
    where=where,
    anywhere=anywhere,
    summed=summed,
    as_lanes=as_lanes,
    in_blocks=in_blocks,
    in_lanes=in_lanes,
    window=window,
    call=call,
    call_with_number=call_with_number,
)
