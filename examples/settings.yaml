# Settings for the two boards of the software crate: fltv4 acquire --config examples/settings.yaml --seconds 3
crate: 1
boards:
  - slot: 1
    shaping: 7 # 2^7 samples
    gap: 7
    postTrigger: 1024
    offset: 0x800
    threshold: 17000 # for every channel, unless it has its own
    gain: 0x800
    histogram: { min: 0, binExponent: 7, seconds: 1 }
    channels:
      7: { threshold: 24000, gain: 1900 }
      8: { enabled: false }
  - slot: 2
