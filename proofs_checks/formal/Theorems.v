(** A proof of each statement in Statements.v. audit.py checks what these rest on. *)

From DPStream Require Import Statements.

From DPStream Require Geometry.Power Geometry.Metric Geometry.Transport.
Theorem ApproximateTriangleInequality_holds : ApproximateTriangleInequality. Proof. exact Metric.approximate_triangle_inequality. Qed.
Theorem TriangleConstantIsLeast_holds : TriangleConstantIsLeast. Proof. exact Power.triangle_constant_is_least. Qed.
Theorem TransportGivesSemiCoreset_holds : TransportGivesSemiCoreset. Proof. exact Transport.transport_gives_semi_coreset. Qed.
Theorem ApproximationFromSemiCoreset_holds : ApproximationFromSemiCoreset. Proof. exact Transport.approximation_from_semi_coreset. Qed.
Theorem TransportHypothesesCanBeMet_holds : TransportHypothesesCanBeMet. Proof. exact Transport.transport_hypotheses_can_be_met. Qed.
