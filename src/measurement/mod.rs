//! Tables of measurements, as labs' instruments and programs write them.
