//! Layouts that labs' instruments and spreadsheets write.
