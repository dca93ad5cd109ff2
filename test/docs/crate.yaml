everyBoard:
  everyChannel: { noise: 4, hits: { rate: 6, height: 1190, spread: 8 } }
boards: [{ slot: 1 }, { slot: 2 }]
