"""One open page: it takes requests, runs them away from the event loop, and sends back what to show."""

import asyncio
import base64
import logging
import threading
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import epigames as eg
from epigames.explorer import page
from epigames.explorer.counts import with_counts
from epigames.explorer.fields import Texts
from epigames.explorer.form import Form
from epigames.explorer.tradeoffs import Abandoned, has_tradeoffs, tradeoffs
from epigames.explorer.views import View, figures

T = TypeVar("T")
Send: TypeAlias = Callable[[str, dict[str, Any]], Awaitable[None]]
Reply: TypeAlias = Callable[..., Awaitable[None]]

REST = 0.25  # seconds without a request, after which the trade-offs are worked out

_log = logging.getLogger("epigames")


async def in_thread(work: Callable[[], T]) -> T:
    """Do the work in a thread that, unlike `asyncio.to_thread`'s, does not keep the program alive after Ctrl+C."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


class _Opened(NamedTuple):
    form: Form
    example: str = ""  # the name of the bundled example that it is, if any


class PageState:
    """What one page has open, shown and pinned.

    A new request takes the place of the one before. The page sends no edit while it waits for an answer.
    """

    def __init__(self, first: Form, send: Send) -> None:
        self._first = first
        self._send = send
        self._form: Form | None = None
        self._task: asyncio.Task[None] | None = None
        self._pinned: View | None = None
        self.shown: View | None = None  # the last good run

    def take(self, request: Mapping[str, Any]) -> None:
        """Begin to answer a request, and abandon the one before."""
        self.close()
        self._task = asyncio.create_task(self._answer(request))

    def close(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = None

    async def _answer(self, request: Mapping[str, Any]) -> None:
        """Answer a request, which may `open` a scenario, `pin` a run, carry `edits` or ask for the `full` test."""

        async def reply(kind: str, **content: Any) -> None:
            await self._send(kind, {"serial": request["serial"], **content})

        try:
            if "open" in request and not await self._open(request["open"], reply):
                return
            if "pin" in request:
                self._pinned = self.shown if request["pin"] else None
            if self._form:
                edits = dict(request.get("edits", ()))
                texts = self._form.texts(edits)
                await self._run(self._form, texts, latest=list(edits), full=bool(request.get("full")), reply=reply)
            await self._add_tradeoffs(reply)
        except Exception as error:  # a bug: the page must not be left waiting
            _log.exception("The explorer failed.")
            await reply("refused", faults=[{"key": "", "message": f"epigames failed: {error!r}", "remedies": {}}])

    async def _open(self, source: Mapping[str, str], reply: Reply) -> bool:
        """Open a scenario and send its controls. Returns whether it could be opened."""
        try:
            opened = await in_thread(partial(self._opened, source))
        except eg.InputError as error:
            await reply("unopened", message=str(error))
            return False
        self._form = opened.form
        await reply("opened", controls=page.controls(opened.form), example=opened.example)
        return True

    def _opened(self, source: Mapping[str, str]) -> _Opened:
        """The form for uploaded counts, an uploaded scenario, an example, or else the scenario of the command."""
        if "counted" in source:
            scenario = (self._form or self._first).scenario
            content = base64.b64decode(source["content"])
            counted = with_counts(
                scenario, source["counted"], source["name"], content, source["people"], source["beds"]
            )
            return _Opened(Form(counted))
        if "content" in source:
            return _Opened(Form(eg.loads(base64.b64decode(source["content"]), source["name"])))
        if "example" in source:
            name = source["example"]
            if name not in eg.examples():  # `load` would take a path too
                raise eg.InputError(f'there is no example "{name}". Choose one from the list.')
            return _Opened(Form(eg.load(name)), name)
        scenario = self._first.scenario
        namesakes = (name for name, title in eg.examples().items() if title == scenario.title)
        return _Opened(self._first, next((name for name in namesakes if eg.load(name) == scenario), ""))

    async def _run(self, form: Form, texts: Texts, latest: list[str], full: bool, reply: Reply) -> None:
        """Run what the texts ask for, unless that is shown already, and send the view or the refusal."""
        good = self.shown.texts if self.shown and self.shown.form is form else None
        try:
            if self.shown is None or good is None or full or form.differences(good, texts):
                self.shown = await in_thread(partial(View, form, texts, full))
        except (eg.InputError, eg.ComputationError) as error:
            shown = self.shown.message(self._pinned) if self.shown else None
            faults = [fault._asdict() for fault in form.faults(error, texts, good, latest)]
            await reply("refused", faults=faults, view=shown, pinned=bool(self._pinned))
        else:
            view = self.shown
            await reply(
                "ran",
                view=view.message(self._pinned),
                pinned=bool(self._pinned),
                followers=form.followers(texts, view.run) if view.run else {},
                tradeoffs=bool(view.run and has_tradeoffs(view.run)),
            )

    async def _add_tradeoffs(self, reply: Reply) -> None:
        """Work out the trade-offs of the shown and the pinned run, until another request comes."""
        task = self._task
        view = self.shown
        pinned = self._pinned
        if not (view and view.run and has_tradeoffs(view.run)):
            return
        for each in (view, pinned):
            if each and each.run and not each.tradeoffs and has_tradeoffs(each.run):
                await asyncio.sleep(REST)
                try:
                    each.tradeoffs = await in_thread(partial(tradeoffs, each.run, lambda: self._task is task))
                except Abandoned:
                    return
        await reply("tradeoffs", charts=figures(view.tradeoffs, pinned.tradeoffs if pinned else []))
