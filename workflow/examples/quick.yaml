# A study of a few seconds, for trying an installation or a cluster profile.
#   snakemake --cores 2 --config study=workflow/examples/quick.yaml
version: 1

defaults:
  modulation: 16qam
  symbols: 20000

figures:
  snr:
    title: Rate against SNR (16QAM, 2 MHz)
    fixed: {linewidth: 2 MHz, delay: 0.1 ns}
    x: {snr: [8 dB, 12 dB]}
    curves:
      - {label: Two lasers, link: ld2}
      - {label: Comb, link: ofc-physical}
    baseline: {label: AWGN, change: {link: awgn}}
