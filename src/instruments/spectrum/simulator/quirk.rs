//! The points that the maker's documents leave open.

crate::instruments::simulator::quirks! {
    KeepsEarlyTrigger = "keeps-early-trigger": "a trigger outside a waiting step is kept for the next",
    CountsEveryTrigger = "counts-every-trigger": "the counter counts triggers that end a loop too",
    CloseStops = "close-stops": "closing the card stops it",
    OpenResets = "open-resets": "opening the card resets it",
    ReadsFromMemoryStart = "reads-from-memory-start": "in the test mode, offsets ignore the segment",
    NoMemoryTest = "no-memory-test": "the test mode's register does not exist",
    FlagsStepChange = "flags-step-change": "the present step comes with the flag for a change",
    MovesRate = "moves-rate": "a rate that the clock cannot make is moved, not refused",
}
