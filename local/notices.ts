export interface ProgressOptions {
  /** Gets one plain line for each slow step: a download, a start, a wait for another command. */
  onProgress?: (message: string) => void;
}
