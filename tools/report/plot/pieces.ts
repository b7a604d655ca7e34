// The past of a pCPU or a vCPU as a row of pieces, packed small for a page.

/** The owner of a share that sums up several. */
export const OTHERS = -1;
/** In a vCPU's row, the owner of a wait. Any other is 1 more than the pCPU that it ran on. */
export const WAITING = 0;

export interface share {
  /** In a pCPU's row, a vCPU's place among all those of the figure's guests. */
  owner: number;
  fraction: number;
}

export interface piece {
  from: number;
  to: number;
  /** With 1, it is one stay of one owner, or of none. */
  slices: number;
  /** What they leave is idle time. */
  shares: share[];
}

/** After a piece's length comes MERGED, NOBODY, or its one owner plus FIRST_OWNER. */
const MERGED = 0;
const NOBODY = 1;
const FIRST_OWNER = 2;

/** Keeps pieces as whole numbers, seven bits a byte from the low end. Shares are in percent. */
export class piece_packer {
  size = 0;
  private bytes = new Uint8Array(64);

  add({ from, to, slices, shares }: piece): void {
    this.put(to - from);
    if (slices === 1) return this.put(shares.length === 0 ? NOBODY : shares[0].owner + FIRST_OWNER);
    for (const value of [MERGED, slices, shares.length]) this.put(value);
    // Rounding the running total keeps the busy time right, however many small shares make it up.
    let total = 0;
    for (const { owner, fraction } of shares) {
      this.put(owner - OTHERS);
      this.put(Math.round(100 * (total + fraction)) - Math.round(100 * total));
      total += fraction;
    }
  }

  base64(): string {
    return btoa(
      Array.from(this.bytes.subarray(0, this.size), (it) => String.fromCharCode(it)).join(""),
    );
  }

  private put(value: number): void {
    if (this.size === this.bytes.length) {
      const old = this.bytes;
      this.bytes = new Uint8Array(2 * old.length);
      this.bytes.set(old);
    }
    this.bytes[this.size++] = value < 128 ? value : 128 + (value % 128);
    if (value >= 128) this.put(Math.floor(value / 128));
  }
}

export function unpack_pieces(packed: string, start_ns: number): piece[] {
  const bytes = atob(packed);
  let at = 0;
  const get = (): number => {
    const byte = bytes.charCodeAt(at++);
    return byte < 128 ? byte : byte - 128 + 128 * get();
  };
  const get_share = (): share => ({ owner: get() + OTHERS, fraction: get() / 100 });

  const pieces: piece[] = [];
  while (at < bytes.length) {
    const from = pieces.at(-1)?.to ?? start_ns;
    const [to, kind] = [from + get(), get()];
    if (kind === MERGED) {
      pieces.push({ from, to, slices: get(), shares: Array.from({ length: get() }, get_share) });
    } else {
      const shares = kind === NOBODY ? [] : [{ owner: kind - FIRST_OWNER, fraction: 1 }];
      pieces.push({ from, to, slices: 1, shares });
    }
  }
  return pieces;
}

/** The place of the first piece that ends after `ns`. */
export function piece_index(pieces: piece[], ns: number): number {
  let [low, high] = [0, pieces.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (pieces[middle].to > ns) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function piece_at(pieces: piece[], ns: number): piece | null {
  const it = pieces[piece_index(pieces, ns)];
  return it !== undefined && it.from <= ns ? it : null;
}
