//! The points that the maker's documents leave open.

crate::instruments::simulator::quirks! {
    ClearBlanks = "clear-blanks": "emptying a table switches the output off",
    SameModeKeepsLight = "same-mode-keeps-light": "MODE leaves the output on if the mode is unchanged",
    FirstArmAtFirstEntry = "first-arm-at-first-entry": "the first arming outputs the first entry, not zero",
    FirstArmAtOldPower = "first-arm-at-old-power": "the first arming outputs the power last set with POW",
    ClipsToLimit = "clips-to-limit": "a word above LIMIT is silently clipped, not refused",
    WrapsWords = "wraps-words": "a word above 0x3FFF wraps round",
    TruncatesDurations = "truncates-durations": "a fraction of a microsecond is dropped, not rounded",
    EndsReady = "ends-ready": "the default: a table that has ended is READY",
    EndsStopped = "ends-stopped": "a table that has ended is STOPPED, as a halted one is",
    SyncError = "sync-error": "SYNC has error bits set until it is switched on anew",
    EditKeepsOtherArmed = "edit-keeps-other-armed": "editing one table leaves the other armed",
    SyncNeedsEqualLengths = "sync-needs-equal-lengths": "SYNC needs tables of equal length",
    SyncResetsPhase = "sync-resets-phase": "NORESET has no effect under SYNC",
    LinkLossStops = "link-loss-stops": "losing the link stops the tables",
    TakesLineFeed = "takes-line-feed": "a lone line feed ends a request",
    Greets = "greets": "a client is greeted",
    Echoes = "echoes": "each request is echoed before its reply",
    LooseWording = "loose-wording": "replies differ in letter case and spacing, and give durations in decimal",
    OldFirmware = "old-firmware": "an older unit, with a bare OK and line feeds in VERSION",
    FewCommands = "few-commands": "VERSION, DEBOUNCE and the queries of NORESET, REARM and RESTART are refused",
}
