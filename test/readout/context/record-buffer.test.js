import { expect } from 'chai';
import { RecordBuffer, Ring } from '#lib/readout/context/record-buffer.js';

const KI = 1024;

/** A buffer of 256 Ki words. */
function buffered() {
  const [ring, chunks] = [Ring.ofSize(1 << 20), []];
  return { ring, chunks, buffer: new RecordBuffer(ring, (chunk) => chunks.push(chunk)) };
}

const fill = (buffer, count) => buffer.room(count) && ((buffer.at += count), true);

describe('the ring', () => {
  it('has the whole words of its size', () => {
    expect([400, 403, 404].map((bytes) => Ring.ofSize(bytes).words.length)).to.eql([100, 100, 101]);
  });

  it("shows each of one thread's signals to the other, apart from the rest and from the records", () => {
    const signals = {
      released: (ring) => ring.release({ position: 1 }),
      stopRequested: (ring) => ring.requestStop(),
      unhurried: (ring) => (ring.unhurried = true),
      deserted: (ring) => ring.desert(),
      inhibitedByProgram: (ring) => ring.noteInhibit(),
    };
    for (const [name, give] of Object.entries(signals)) {
      const ring = Ring.ofSize(400);
      const other = new Ring(ring.memory);
      ring.words.fill(1);
      give(ring);
      expect(Object.keys(signals).filter((signal) => other[signal])).to.eql([name]);
    }
  });
});

describe('the record buffer', () => {
  it('keeps its last 64 Ki words from the events, for notes and hit rates', () => {
    const { buffer } = buffered();
    expect([buffer.takePeak(), buffer.wasFull]).to.eql([0, false]);
    expect([fill(buffer, 128 * KI), fill(buffer, 64 * KI), buffer.wasFull]).to.eql([true, true, false]);
    expect([fill(buffer, 1), buffer.wasFull]).to.eql([false, true]);
    expect([buffer.add(new Uint32Array(64 * KI)), buffer.add([1])]).to.eql([true, false]);
    expect([buffer.takePeak(), buffer.takePeak()]).to.eql([1, 0]);
  });

  it('remembers its highest fill', () => {
    const { ring, chunks, buffer } = buffered();
    for (const count of [64 * KI, 0]) fill(buffer, count);
    buffer.flush();
    ring.release(chunks[0]);
    fill(buffer, 1);
    expect(buffer.takePeak()).to.equal(0.25);
  });

  it('is written over only once it is deserted', () => {
    const { ring, buffer } = buffered();
    for (const count of [128, 64]) fill(buffer, count * KI);
    expect(buffer.room(1)).to.equal(false);
    ring.desert();
    expect(buffer.room(1)).to.equal(true);
  });

  it('hands over at most 128 Ki words at once, and splits no record at its end', () => {
    const { ring, chunks, buffer } = buffered();
    for (const count of [100 * KI, 28 * KI, 1, 61 * KI - 1]) fill(buffer, count);
    buffer.flush();
    // The 67 Ki words that would be skipped count as used.
    ring.release(chunks[0]);
    expect(buffer.room(68 * KI)).to.equal(false);
    ring.release(chunks[1]);
    expect([buffer.room(67 * KI), buffer.at]).to.eql([true, 189 * KI]);
    for (const count of [1, 68]) fill(buffer, count * KI);
    buffer.flush();
    buffer.flush();
    expect(chunks.map(({ start, end, position }) => [start / KI, end / KI, position / KI])).to.eql([
      [0, 128, 128],
      [128, 189, 189],
      [189, 190, 190],
      [0, 68, 324],
    ]);
  });

  it('goes on beyond 2^32 words', () => {
    const ring = Ring.ofSize(1 << 20);
    let last;
    const buffer = new RecordBuffer(ring, (chunk) => ring.release((last = chunk)));
    // Each turn round the ring takes three of these, and skips 16 Ki words.
    const positionAfter = (records) => {
      for (let n = 0; n < records; n++) (fill(buffer, 80 * KI), buffer.flush());
      return last.position;
    };
    expect([3 * 2 ** 13 + 1, 3 * 2 ** 13].map(positionAfter)).to.eql([2 ** 31 + 80 * KI, 80 * KI]);
    expect(buffer.wasFull).to.equal(false);
  });

  it('holds records and bytes as they were given', () => {
    const { ring, chunks, buffer } = buffered();
    for (const record of [[1, 2], [3, 4, 5]]) buffer.add(record); // prettier-ignore
    buffer.put(Uint8Array.of(7, 0, 0, 0, 0, 1, 0, 0), 2);
    buffer.flush();
    expect([...ring.view(chunks[0])]).to.eql([1, 2, 7, 256, 5]);
  });

  it('hands over only what its filter keeps, which sees nothing that has been handed over', () => {
    const { ring, chunks, buffer } = buffered();
    const seen = [];
    buffer.filter = (records) => (seen.push([...records]), records.length - 1);
    for (const record of [[1, 2, 3], [4], [5, 6], []]) (buffer.add(record), buffer.flush());
    expect(seen).to.eql([[1, 2, 3], [4], [5, 6]]);
    expect(chunks.map((chunk) => [...ring.view(chunk)])).to.eql([[1, 2], [5]]);
  });
});
