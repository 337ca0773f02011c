"""Carrying out what people ask of a run, whether it is live, paused or over."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from rigctl.engine import Request, Run, handle
from rigctl.engine.requests import Confirm, Stop
from rigctl.errors import BadInputError
from rigctl.offline import AfterHours, handle_offline
from rigctl.store.catalog import StoredRun, StoredStudy

from .documents import find_run
from .errors import ConflictError
from .keeper import Keeper
from .records import Records
from .submissions import load_submission
from .tenant import UNFINISHED_STATES, Tenant

_STATE_AFTER = {"pause": "paused", "abort": "aborted"}


class Controls:
    def __init__(self, records: Records, keepers: dict[str, Keeper]) -> None:
        self._records = records
        self._keepers = keepers

    async def ask(self, run_id: int, request: Request, who: str) -> str:
        """Say what was done, or raise `BadInputError` having done nothing."""
        while True:
            if live := self._live(run_id):
                keeper, run = live
                if not isinstance(request, Stop):
                    return await handle(run, request, who)
                # If it is on its way to another end, this one is seen to afterwards.
                with suppress(BadInputError):
                    await handle(run, request, who)
                await keeper.until(partial(_has_let_go, keeper, run))
            async with self._records.turns[run_id]:
                study, stored = await self._records.read(partial(find_run, run_id=run_id))
                if not self._live(run_id):
                    return await self._ask_dormant(study, stored, request, who)

    async def resume(self, run_id: int, who: str, confirmed: bool) -> str:
        if live := self._live(run_id):
            keeper, run = live
            if run.is_safe is None and run.doing != "going to the safe state":
                return await _resume_live(run, who, confirmed)
            await keeper.until(partial(_has_let_go, keeper, run))
        async with self._records.turns[run_id]:
            keeper = await self._give_back_rig(run_id)
        if live := self._live(run_id):
            return await _resume_live(live[1], who, confirmed)
        run = await keeper.resume(who, confirmed)
        await keeper.until(lambda: keeper.run is not run or run.state in ("held", "running"))
        if run.state in ("interrupted", "failed"):
            raise ConflictError(f"run {run_id} could not go on: {run.doing}")
        waits = run.position.recovery == "wait" and not confirmed
        return f"run {run_id} goes on" + " once a person has confirmed that it may" * waits

    def _live(self, run_id: int) -> tuple[Keeper, Run] | None:
        runs = ((keeper, keeper.run) for keeper in self._keepers.values() if keeper.run)
        return next(((keeper, run) for keeper, run in runs if run.id == run_id), None)

    async def _give_back_rig(self, run_id: int) -> Keeper:
        study, stored = await self._records.read(partial(find_run, run_id=run_id))
        submission = await self._records.read(partial(load_submission, study_id=study.id))
        _require_unfinished(stored)
        keeper = self._keepers.get(stored.rig_name)
        if not keeper:
            advice = "Start it again with that rig's file."
            raise ConflictError(f"this daemon does not have the rig {stored.rig_name}. {advice}")
        if keeper.tenant and keeper.tenant.run_id != run_id:
            raise ConflictError(f"run {keeper.tenant.run_id} has {keeper.name}. Let it end first.")
        if not keeper.tenant:
            if keeper.is_getting_ready:
                raise ConflictError(f"another run is about to begin on {keeper.name}.")
            keeper.house(Tenant.of(stored, is_submitted=bool(submission)))
        return keeper

    async def _ask_dormant(
        self, study: StoredStudy, stored: StoredRun, request: Request, who: str
    ) -> str:
        records, keeper = self._records, self._keepers.get(stored.rig_name)
        listeners = [keeper.hear] if keeper else []
        if not isinstance(request, Stop):
            reopened = await records.reopen(study)
            return await handle_offline(reopened, stored, request, who, records.clock, listeners)
        state, is_safe = _STATE_AFTER[request.kind], bool(stored.position["status"]["safe"])
        if stored.state != state:
            _require_unfinished(stored)
            if request.kind == "abort" and stored.state != "failed":
                reopened = await records.reopen(study)
                await handle_offline(reopened, stored, request, who, records.clock, listeners)
            elif request.kind == "pause" and stored.state == "failed":
                raise ConflictError(f"run {stored.id} has failed. Resume it, or abort it.")
            else:
                log = AfterHours(records.journal, stored, records.clock, listeners)
                log.event(state, reason := request.reason or f"asked for by {who}", who)
                log.save(doing=reason, safe=is_safe)
            if keeper and keeper.tenant and keeper.tenant.run_id == stored.id:
                keeper.house(replace(keeper.tenant, state=state, is_safe=is_safe))
                keeper.hurry()
        if is_safe:
            return f"run {stored.id} is {state}, and its rig is in the safe state"
        return f"run {stored.id} is {state}, but THE RIG MAY STILL BE RUNNING. Check it now"


def _require_unfinished(stored: StoredRun) -> None:
    if stored.state not in UNFINISHED_STATES:
        raise ConflictError(f"run {stored.id} is over: its state is {stored.state}.")


def _has_let_go(keeper: Keeper, run: Run) -> bool:
    return keeper.run is not run


async def _resume_live(run: Run, who: str, confirmed: bool) -> str:
    question = run.desk.question
    if run.state != "held":
        return f"run {run.id} is running already"
    if not (question and run.position.recovery == "wait"):
        standing = "".join(f"; {alarm}" for alarm in run.supervisor.alarms.values())
        return f"run {run.id} is held, and goes on as soon as it can{standing}"
    if not confirmed:
        raise ConflictError(f"run {run.id} waits for a person's word. {question.prompt}")
    return await handle(run, Confirm(question=question.id), who)
