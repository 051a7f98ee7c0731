export function heading(text: string): void {
  console.log(`\n== ${text}`);
}

export function formatTable(rows: string[][]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widthOf(column))).join('   '));
  return lines.map((line) => line.trimEnd()).join('\n');
}
