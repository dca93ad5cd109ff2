# The table has the pixels, and a rough calibration for the threshold.
table: pixels.csv
boards:
  - slot: 2-8
    shaping: 1.6 us
    threshold: 5 keV
