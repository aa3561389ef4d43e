export async function announce(message: string): Promise<void> {
  console.log(message);
}
