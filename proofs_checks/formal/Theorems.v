(** A proof of each statement in Statements.v. audit.py checks what these rest on. *)

From DPStream Require Import Statements.

From DPStream Require Base.Privacy.
Theorem DiscreteLaplaceIsALaw_holds : DiscreteLaplaceIsALaw. Proof. exact Random.discrete_laplace_is_a_law. Qed.
Theorem LaplaceIsPrivate_holds : LaplaceIsPrivate. Proof. exact Base.Privacy.laplace_is_private. Qed.
Theorem SequentialCostsAdd_holds : SequentialCostsAdd. Proof. exact (@Base.Privacy.composition). Qed.

From DPStream Require Game.Leaks.
Theorem AdaptingGainsNothing_holds : AdaptingGainsNothing. Proof. exact (@Game.Streams.adapting_gains_nothing). Qed.
Theorem GroupsCostTheirSize_holds : GroupsCostTheirSize. Proof. exact (@Game.Streams.group_privacy). Qed.
Theorem PostProcessingIsFree_holds : PostProcessingIsFree. Proof. exact (@Wrappers.post_processing_is_free). Qed.
Theorem CapProtectsPeople_holds : CapProtectsPeople. Proof. exact (@Wrappers.cap_protects_people). Qed.
Theorem NoNoiseIsNotPrivate_holds : NoNoiseIsNotPrivate. Proof. exact Leaks.no_noise_is_not_private. Qed.
Theorem LessNoiseIsNotPrivate_holds : LessNoiseIsNotPrivate. Proof. exact Leaks.laplace_costs_its_price. Qed.

From DPStream Require Laws.SparseVector Laws.WholeTree.
Theorem SparseVectorIsPrivate_holds : SparseVectorIsPrivate. Proof. exact SparseVector.sparse_vector_is_private. Qed.
Theorem RunningTotalIsPrivate_holds : RunningTotalIsPrivate. Proof. exact SparseVector.running_total_is_private. Qed.
Theorem TreeIsPrivate_holds : TreeIsPrivate. Proof. exact WholeTree.tree_is_private. Qed.

From DPStream Require Practical.Defaults.
Theorem PracticalIsPrivate_holds : PracticalIsPrivate. Proof. exact (@Epochs.practical_is_private). Qed.
Theorem PracticalDefaultsArePrivate_holds : PracticalDefaultsArePrivate. Proof. exact Defaults.defaults_are_private. Qed.
Theorem RoutingIsBounded_holds : RoutingIsBounded. Proof. exact LemmaA.exact_routing_is_bounded. Qed.
Theorem RoundedEntryIsBounded_holds : RoundedEntryIsBounded. Proof. exact LemmaA.rounded_entry_is_bounded. Qed.
Theorem PracticalHypothesesCanBeMet_holds : PracticalHypothesesCanBeMet. Proof. exact Defaults.hypotheses_can_be_met. Qed.

From DPStream Require Practical.Passes Practical.Allowance.
Theorem PassesCostTheirShares_holds : PassesCostTheirShares. Proof. exact Practical.Passes.passes_cost_their_shares. Qed.
Theorem PassHypothesesCanBeMet_holds : PassHypothesesCanBeMet. Proof. exact Practical.Passes.pure_privacy_is_an_accounting. Qed.
Theorem ChangesAreWithinAllowance_holds : ChangesAreWithinAllowance. Proof. exact Allowance.changes_are_within_allowance. Qed.
Theorem SpareChangesKeepCostLow_holds : SpareChangesKeepCostLow. Proof. exact Allowance.spare_changes_keep_cost_low. Qed.
Theorem AllowanceIsLogarithmic_holds : AllowanceIsLogarithmic. Proof. exact Allowance.allowance_is_logarithmic. Qed.

From DPStream Require Counter.Accuracy Counter.Example.
Theorem CounterIsPrivate_holds : CounterIsPrivate. Proof. exact Counter.Privacy.counter_is_private. Qed.
Theorem SmallDrawsGiveAccuracy_holds : SmallDrawsGiveAccuracy. Proof. exact Counter.Errors.small_draws_give_accuracy. Qed.
Theorem CountIsAccurate_holds : CountIsAccurate. Proof. exact Counter.Accuracy.count_is_accurate. Qed.
Theorem CountAccuracyCanBeMet_holds : CountAccuracyCanBeMet. Proof. exact Counter.Example.count_accuracy_can_be_met. Qed.

From DPStream Require Geometry.Power Geometry.Metric Geometry.Transport Geometry.Euclidean.
Theorem ApproximateTriangleInequality_holds : ApproximateTriangleInequality. Proof. exact Metric.approximate_triangle_inequality. Qed.
Theorem TriangleConstantIsLeast_holds : TriangleConstantIsLeast. Proof. exact Power.triangle_constant_is_least. Qed.
Theorem TransportGivesSemiCoreset_holds : TransportGivesSemiCoreset. Proof. exact Transport.transport_gives_semi_coreset. Qed.
Theorem ApproximationFromSemiCoreset_holds : ApproximationFromSemiCoreset. Proof. exact Transport.approximation_from_semi_coreset. Qed.
Theorem TransportHypothesesCanBeMet_holds : TransportHypothesesCanBeMet. Proof. exact Euclidean.transport_hypotheses_can_be_met. Qed.

From DPStream Require Geometry.Counted Geometry.Coverage Geometry.ExactOneCluster.
Theorem CountedCentersAreSemiCoreset_holds : CountedCentersAreSemiCoreset. Proof. exact Counted.counted_centers_are_semi_coreset. Qed.
Theorem PeelingCoversDenseBalls_holds : PeelingCoversDenseBalls. Proof. exact Coverage.peeling_covers_dense_balls. Qed.
Theorem DenseBallsAreFew_holds : DenseBallsAreFew. Proof. exact Coverage.dense_balls_are_few. Qed.
Theorem OneClusterContractCanBeMet_holds : OneClusterContractCanBeMet. Proof. exact ExactOneCluster.one_cluster_contract_can_be_met. Qed.

From DPStream Require Sketch.Tuned Sketch.Accuracy Sketch.Instances.
Theorem NeighborSensitivity_holds : NeighborSensitivity. Proof. exact Sketch.Sensitivity.neighbor_sensitivity. Qed.
Theorem CounterSensitivity_holds : CounterSensitivity. Proof. exact Sketch.Sensitivity.counter_sensitivity. Qed.
Theorem SensitivityIsAttained_holds : SensitivityIsAttained. Proof. exact Sketch.Sensitivity.sensitivity_is_attained. Qed.
Theorem SketchIsPrivate_holds : SketchIsPrivate. Proof. exact Sketch.Privacy.sketch_is_private. Qed.
Theorem SemiCoresetIsPrivate_holds : SemiCoresetIsPrivate. Proof. exact Sketch.Privacy.semi_coreset_is_private. Qed.
Theorem PaperTunedIsPrivate_holds : PaperTunedIsPrivate. Proof. exact Sketch.Tuned.paper_tuned_is_private. Qed.
Theorem SampledBallsAreCovered_holds : SampledBallsAreCovered. Proof. exact Sketch.Histories.sampled_balls_are_covered. Qed.
Theorem SketchIsAccurate_holds : SketchIsAccurate. Proof. exact Sketch.Accuracy.sketch_is_accurate. Qed.
Theorem SketchIsSmall_holds : SketchIsSmall. Proof. exact Sketch.Histories.sketch_is_small. Qed.
Theorem SketchHypothesesCanBeMet_holds : SketchHypothesesCanBeMet. Proof. exact Sketch.Instances.sketch_hypotheses_can_be_met. Qed.
Theorem LatticeCoinIsExact_holds : LatticeCoinIsExact. Proof. exact Sketch.Instances.lattice_coin_is_exact. Qed.
