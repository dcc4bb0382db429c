paper: A paper
assumptions: [None]
anchors:
  - &lasers {link: ld2, linewidth: 2 MHz}
claims:
  - {id: value, place: Figure 1, statement: A number, published: 3.3, points: {<<: *lasers, method: trapezoid},
     precise: true, converged: true, comment: "It is not {published[exceeds]}."}
  - {id: exceeds, place: Figure 1, statement: A bound, check: exceeds, published: 3, points: *lasers}
  - {id: meets, place: Figure 1, statement: A level, check: meets, points: {<<: *lasers, link: ofc, delay: 2 ns}, less: {link: ld2}}
  - {id: rises, place: Figure 1, statement: A trend, check: rises, along: snr, points: {link: awgn, snr: [1, 2]}}
  - {id: falls, place: Figure 1, statement: A trend, check: falls, along: snr, points: {link: awgn, snr: [1, 2]}}
  - {id: cell, place: Appendix, statement: An order, check: cell-order, rule: trapezoid, published: 3}
  - {id: gap, place: Appendix, statement: Two orders, check: order-gap, published: 1,
     points: {<<: *lasers, method: [trapezoid, auxiliary], intervals: [20, 30, 40]}, less: {method: auto, intervals: auto}}
