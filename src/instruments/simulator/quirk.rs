//! Switches for what the makers' documents leave open. Each gives the other plausible behaviour.

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Quirk {
    /// XRF: emptying a table switches the output off
    ClearBlanks,
    /// XRF: MODE leaves the output on if the mode is unchanged
    SameModeKeepsLight,
    /// XRF: the first arming outputs the first entry, not zero
    FirstArmAtFirstEntry,
    /// XRF: the first arming outputs the power last set with POW
    FirstArmAtOldPower,
    /// XRF: a word above LIMIT is silently clipped, not refused
    ClipsToLimit,
    /// XRF: a word above 0x3FFF wraps round
    WrapsWords,
    /// XRF: a fraction of a microsecond is dropped, not rounded
    TruncatesDurations,
    /// XRF: a table that has ended is READY, not STOPPED
    EndsReady,
    /// XRF: editing one table leaves the other armed
    EditKeepsOtherArmed,
    /// XRF: SYNC needs tables of equal length
    SyncNeedsEqualLengths,
    /// XRF: NORESET has no effect under SYNC
    SyncResetsPhase,
    /// XRF: losing the link stops the tables
    LinkLossStops,
    /// XRF: a lone line feed ends a request
    TakesLineFeed,
    /// XRF: a client is greeted
    Greets,
    /// XRF: each request is echoed before its reply
    Echoes,
    /// XRF: replies differ in letter case and spacing, and give durations in decimal
    LooseWording,
    /// XRF: an older unit, with a bare OK and line feeds in VERSION
    OldFirmware,
    /// XRF: VERSION, DEBOUNCE and the queries of NORESET, REARM and RESTART are refused
    FewCommands,
    /// AWG: the attribute and limit queries, TRIG:DEL and FUNC:ARB:SYNC are undefined
    FewHeaders,
    /// AWG: a 33622A by Keysight, with 32 points at least, not a 33522B by Agilent
    Model33600,
    /// AWG: the amplitude refers to the data's own span, not to the DAC's
    AmplitudeIsDataSpan,
    /// AWG: selecting a waveform keeps the levels
    SelectKeepsLevels,
    /// AWG: levels are rounded to 0.1 mV
    CoarseLevels,
    /// AWG: names are case sensitive
    CaseSensitiveNames,
    /// AWG: a waveform of zeros is accepted
    TakesZeros,
    /// AWG: the mean is reported in DAC codes
    MeanInCodes,
    /// AWG: *OPC? is not answered while an external trigger is awaited
    OpcBlocks,
    /// AWG: onceWaitTrig waits at the offset voltage, not at its last point
    WaitsAtOffset,
    /// AWG: a sequence stops after its last step, and does not begin again
    SequenceStops,
    /// AWG: the channels repeat their segments out of step until FUNC:ARB:SYNC
    NeedsArbSync,
    /// AWG: with the filter off, the rate is limited to 62.5 MSa/s
    SlowWithoutFilter,
    /// AWG: *RST erases the waveforms
    ResetErases,
}
