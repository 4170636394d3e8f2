//! The points that the maker's documents leave open.

crate::instruments::simulator::quirks! {
    FewHeaders = "few-headers": "the attribute and limit queries, TRIG:DEL and FUNC:ARB:SYNC are undefined",
    Model33600 = "model33600": "a 33622A by Keysight, with 32 points at least, not a 33522B by Agilent",
    AmplitudeIsDataSpan = "amplitude-is-data-span": "the amplitude refers to the data's own span, not to the DAC's",
    SelectKeepsLevels = "select-keeps-levels": "selecting a waveform keeps the levels",
    CoarseLevels = "coarse-levels": "levels are rounded to 0.1 mV",
    CaseSensitiveNames = "case-sensitive-names": "names are case sensitive",
    TakesZeros = "takes-zeros": "a waveform of zeros is accepted",
    MeanInCodes = "mean-in-codes": "the mean is reported in DAC codes",
    OpcBlocks = "opc-blocks": "*OPC? is not answered while an external trigger is awaited",
    WaitsAtOffset = "waits-at-offset": "onceWaitTrig waits at the offset voltage, not at its last point",
    SequenceStops = "sequence-stops": "a sequence stops after its last step, and does not begin again",
    NeedsArbSync = "needs-arb-sync": "the channels repeat their segments out of step until FUNC:ARB:SYNC",
    SlowWithoutFilter = "slow-without-filter": "with the filter off, the rate is limited to 62.5 MSa/s",
    ResetErases = "reset-erases": "*RST erases the waveforms",
}
