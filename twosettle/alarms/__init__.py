"""Alarms: one when a spell of trouble begins, and an all-clear when it ends."""

from twosettle.alarms.channels import CHANNELS
from twosettle.alarms.log import Message, history, sounding
from twosettle.alarms.spells import (
    all_clear,
    already_heard,
    failed,
    notify,
    resend,
    sound,
    stage_failed,
    stage_succeeded,
    subject_of,
)

__all__ = [
    "CHANNELS",
    "Message",
    "all_clear",
    "already_heard",
    "failed",
    "history",
    "notify",
    "resend",
    "sound",
    "sounding",
    "stage_failed",
    "stage_succeeded",
    "subject_of",
]
