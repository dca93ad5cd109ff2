# A software crate with americium on the 148 pixels of a focal plane, one hot and one dead.
everyBoard:
  gainSpread: 0.1
  everyChannel:
    hits:
      countsPerKeV: 20
      spectrum:
        - { height: 59.54, spread: 0.6, rate: 30 }
        - { height: 26.34, spread: 0.6, rate: 4 }
        - { height: 2, upTo: 50, rate: 16 }
boards:
  - slot: 2
  - { slot: 3, rateFactors: { 5: 20 } }
  - slot: 4
  - { slot: 5, rateFactors: { 9: 0 } }
  - slot: 6
  - slot: 7
  - { slot: 8, connected: 4 }
